"""Stream descriptions, for the layers that may not import `hardware`."""

from mobirig.hardware.layout import EMULATOR_SOURCE, POSE_CHANNELS, POSE_TYPES, Layout

__all__ = ["EMULATOR_SOURCE", "POSE_CHANNELS", "POSE_TYPES", "Layout"]
