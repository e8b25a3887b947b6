"""The paradigms: one folder each, with a protocol, a task, a view and a simulated participant."""

__all__: list[str] = []
