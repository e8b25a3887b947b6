"""Sessions, measures and reports."""

from mobirig.analysis.session import load_session

__all__ = ["load_session"]
