"""Signal processing for use both online and offline."""

__all__: list[str] = []
