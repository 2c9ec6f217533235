"""A mesh's faces and UVs as an artist made them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

FIRST_TILE = 1001
_TILES = np.array([10, 899])  # along u and v, so that a tile's number has four digits


def tile_origin(tile: int) -> np.ndarray:
    """(2,) the UV of a UDIM tile's bottom left corner."""
    return np.array(divmod(tile - FIRST_TILE, _TILES[0])[::-1], np.float32)


@dataclass(frozen=True)
class Polygons:
    """Faces of any number of sides.

    Attributes:
        sizes: (f,) corners of each face.
        corners: (sum of sizes,) the vertex at each corner, face after face.
        uv: (u, 2) texture coordinates, origin at the bottom left.
        uv_corners: the row of `uv` at each corner; across a seam one vertex has several.
        materials: (f,) the name of each face's material, if it was given any.
        groups: (f,) likewise, of its group or object.
    """

    sizes: np.ndarray
    corners: np.ndarray
    uv: np.ndarray
    uv_corners: np.ndarray
    materials: np.ndarray | None = None
    groups: np.ndarray | None = None

    @staticmethod
    def of_quads(quads: np.ndarray, uv: np.ndarray) -> Polygons:
        """(q, 4) quads with (n, 2) UVs on their vertices."""
        return Polygons(np.full(len(quads), 4), quads.ravel(), uv, quads.ravel())

    @cached_property
    def fan(self) -> np.ndarray:
        """(m, 3) the places in `corners` of the triangles that the faces split into."""
        counts = self.sizes - 2
        first = np.repeat(np.cumsum(self.sizes) - self.sizes, counts)
        step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        return np.c_[first, first + step + 1, first + step + 2]

    @property
    def triangles(self) -> np.ndarray:
        """(m, 3) int32 vertices."""
        return self.corners[self.fan].astype(np.int32)

    @cached_property
    def tiles(self) -> np.ndarray:
        """(f,) the UDIM tile that holds the centre of each face's UVs, or else the nearest."""
        cells = np.floor(self._uv_centres).clip(0, _TILES - 1).astype(int)
        return FIRST_TILE + cells[:, 0] + _TILES[0] * cells[:, 1]

    @property
    def outside_tiles(self) -> np.ndarray:
        """(f,) whether the centre of a face's UVs lies in no UDIM tile."""
        outside = (self._uv_centres < 0) | (self._uv_centres > _TILES)
        return outside[:, 0] | outside[:, 1]

    @cached_property
    def _uv_centres(self) -> np.ndarray:
        starts = np.cumsum(self.sizes) - self.sizes
        return np.add.reduceat(self.uv[self.uv_corners].astype(float), starts) / self.sizes[:, None]

    def uv_by_vertex(self, count: int) -> np.ndarray:
        """(count, 2) float32; a vertex on a seam gets one of its UVs."""
        uv = np.zeros((count, 2), np.float32)
        uv[self.corners] = self.uv[self.uv_corners]
        return uv

    def split_at_seams(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With one UV a vertex: each copy's (s,) vertex and (s, 2) UV, and triangles."""
        pairs, index = np.unique(np.c_[self.corners, self.uv_corners], axis=0, return_inverse=True)
        return pairs[:, 0], self.uv[pairs[:, 1]], index.ravel()[self.fan].astype(np.int32)
