"""The front ends. Their public surface is the `mien` command."""

__all__: list[str] = []
