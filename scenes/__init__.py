"""The paradigms: one folder each, with a protocol, a task, a view and a simulated participant."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mobirig.scenes.conformance import check_scene

__all__ = ["check_scene"]


def __getattr__(name: str) -> Any:
    """On demand, since a worker's process needs only its own scene."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mobirig.scenes.conformance import check_scene

    return check_scene
