"""The methods, with arrays in and arrays out. None is public: `studio.reconstruct` runs them."""

__all__: list[str] = []
