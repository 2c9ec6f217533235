"""The face model: identity, expressions, and the built-in one made from MakeHuman."""

import contextlib
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from calibration.errors import MienError
from recon.model.face import FaceModel

__all__ = ["FaceModel", "load_model"]

# Raise this when the built-in model changes. Its topology is part of every result and stays.
REVISION = 5


def load_model(path: Path | None = None) -> FaceModel:
    """The model in a file, or the built-in one."""
    return _built_in() if path is None else FaceModel.read(path)


@cache
def _built_in() -> FaceModel:
    """Made on first use, in about two seconds, and kept in the user's cache."""
    cached = user_cache_path("mien", appauthor=False) / f"face-model-{REVISION}.npz"
    with contextlib.suppress(MienError):
        return FaceModel.read(cached)
    from recon.model.built_in import build_model

    model = build_model()
    with contextlib.suppress(MienError, OSError):  # a read-only home only costs time
        cached.parent.mkdir(parents=True, exist_ok=True)
        model.save(cached)
    return model
