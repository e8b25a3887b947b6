"""Argument parsing and terminal output."""

__all__: list[str] = []
