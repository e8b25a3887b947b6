"""Session files in formats that other programs read."""
