"""The error that every package raises for a fault that the user can mend."""


class MienError(Exception):
    """Input that Mien cannot work with. The message names the cause and the way out."""
