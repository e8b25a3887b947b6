"""The runner, displays, geometry, physics, recording and synthetic physiology."""

__all__: list[str] = []
