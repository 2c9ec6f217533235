"""An exported mesh's materials and groups, and what each format may call them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from recon.mesh.polygons import FIRST_TILE, Polygons

_PLAIN = "skin"
_ROUGHNESS = {"teeth": 0.3, "eyes": 0.15, "mouth": 0.4}
_SKIN_ROUGHNESS = 0.6


@dataclass(frozen=True)
class Material:
    """The numbers of its `faces`, and the UDIM `tiles` that they lie in."""

    name: str
    faces: np.ndarray
    tiles: tuple[int, ...]

    @property
    def roughness(self) -> float:
        """From 0 for a mirror to 1."""
        return _ROUGHNESS.get(self.name, _SKIN_ROUGHNESS)

    def picture(self, texture: Path, tiles: Iterable[int]) -> str:
        """The name of its file, when all of a mesh's `tiles` were written as `texture`."""
        if set(tiles) == {FIRST_TILE}:
            return texture.name
        return f"{texture.stem}.{self.tiles[0] if len(self.tiles) == 1 else '<UDIM>'}.png"


def materials_of(polygons: Polygons) -> list[Material]:
    """In the order in which they first appear; a mesh with none is all skin."""
    names = (
        np.full(len(polygons.sizes), _PLAIN) if polygons.materials is None else polygons.materials
    )
    return [
        Material(name, faces, tuple(np.unique(polygons.tiles[faces]).tolist()))
        for name, faces in face_sets(names).items()
    ]


def face_sets(names: np.ndarray | None) -> dict[str, np.ndarray]:
    """The numbers of the faces that have each of the (f,) names."""
    found = () if names is None else dict.fromkeys(names.tolist())
    return {name: np.flatnonzero(names == name) for name in found}


def identifiers(names: Iterable[str], allowed: Callable[[str], str]) -> list[str]:
    """The names as a format has `allowed` them, numbered where two would then be the same."""
    taken: list[str] = []
    for name in map(allowed, names):
        numbered = (f"{name}_{count}" for count in range(2, len(taken) + 3))
        taken.append(next(one for one in (name, *numbered) if one not in taken))
    return taken
