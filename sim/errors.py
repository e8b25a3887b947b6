"""The user-facing errors, for the layers that may not import `hardware`."""

from mobirig.hardware.errors import InputError, RunError, suggest

__all__ = ["InputError", "RunError", "suggest"]
