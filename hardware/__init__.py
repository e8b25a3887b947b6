"""Devices and their emulators: LSL, trackers, the mouse."""

__all__: list[str] = []
