"""A mesh's faces and UVs as an artist made them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Polygons:
    """Faces of any number of sides.

    Attributes:
        sizes: (f,) corners of each face.
        corners: (sum of sizes,) the vertex at each corner, face after face.
        uv: (u, 2) texture coordinates, origin at the bottom left.
        uv_corners: the row of `uv` at each corner; across a seam one vertex has several.
    """

    sizes: np.ndarray
    corners: np.ndarray
    uv: np.ndarray
    uv_corners: np.ndarray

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

    def uv_by_vertex(self, count: int) -> np.ndarray:
        """(count, 2) float32; a vertex on a seam gets one of its UVs."""
        uv = np.zeros((count, 2), np.float32)
        uv[self.corners] = self.uv[self.uv_corners]
        return uv

    def split_at_seams(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With one UV a vertex: each copy's (s,) vertex and (s, 2) UV, and triangles."""
        pairs, index = np.unique(np.c_[self.corners, self.uv_corners], axis=0, return_inverse=True)
        return pairs[:, 0], self.uv[pairs[:, 1]], index.ravel()[self.fan].astype(np.int32)
