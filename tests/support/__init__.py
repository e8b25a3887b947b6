"""Helpers that the tests and the benchmarks share."""

from pathlib import Path

wall_clock_sender_path = Path(__file__).with_name("wall_clock_sender.py")
