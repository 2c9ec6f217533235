"""Files that ship with Mien. The package build supplies the model data."""

from pathlib import Path

__all__ = ["model_file"]

_MODEL_DATA = Path(__file__).parent / "model_data"


def model_file(name: str) -> Path:
    """The path of a model data file, such as "makehuman.zip"."""
    path = _MODEL_DATA / name
    if not path.is_file():
        raise FileNotFoundError(
            f"Mien's model data is incomplete: {path} is missing. Install Mien again with pip, "
            "or in a checkout run `python scripts/model_data.py`."
        )
    return path
