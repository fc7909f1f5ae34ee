"""The engine for any density."""

__all__: list[str] = []
