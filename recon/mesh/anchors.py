"""Points that stay on the same spot of skin as a mesh deforms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from recon.kernels import kernel


@dataclass(frozen=True)
class Anchors:
    """Barycentric points on a mesh.

    Attributes:
        triangle: (k,) the triangle that holds each point.
        corners: (k, 3) that triangle's vertices.
        weights: (k, 3) float32 barycentric coordinates.
    """

    triangle: np.ndarray
    corners: np.ndarray
    weights: np.ndarray

    @classmethod
    def within(cls, triangles: np.ndarray, triangle: np.ndarray, weights: np.ndarray) -> Anchors:
        """Anchors with (k, 3) `weights` inside the (k,) chosen ones of a mesh's triangles."""
        return cls(triangle.astype(np.int32), triangles[triangle], weights.astype(np.float32))

    @classmethod
    def at_vertices(cls, triangles: np.ndarray, vertices: np.ndarray) -> Anchors:
        """Anchors that sit on the (k,) chosen vertices."""
        slot = np.zeros(triangles.max() + 1, int)
        slot[triangles.ravel()] = np.arange(triangles.size)
        return cls.within(triangles, slot[vertices] // 3, np.eye(3)[slot[vertices] % 3])

    @classmethod
    def joined(cls, *parts: Anchors) -> Anchors:
        """All of the anchors, in order."""
        fields = zip(*((part.triangle, part.corners, part.weights) for part in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    def __len__(self) -> int:
        return len(self.triangle)

    def __getitem__(self, chosen: np.ndarray | slice) -> Anchors:
        places = np.arange(len(self))[chosen]  # `take` is several times quicker than indexing rows
        return Anchors(
            *(one.take(places, 0) for one in (self.triangle, self.corners, self.weights))
        )

    @property
    def nearest_vertices(self) -> np.ndarray:
        """(k,) the corner of each that has most weight."""
        a, b, c = self.weights.T
        return np.where(
            c > np.maximum(a, b), self.corners[:, 2], np.where(b > a, *self.corners.T[1::-1])
        )

    def on(self, values: np.ndarray) -> np.ndarray:
        """(..., k, c) interpolated from (..., n, c) values on the vertices."""
        if values.ndim == 2 and values.dtype == np.float32:
            return _interpolate(np.ascontiguousarray(values), self.corners, self.weights)
        return (self.weights[:, None] @ values.take(self.corners, axis=-2))[..., 0, :]

    def matrix(self, vertex_count: int) -> sp.csr_array:
        """(k, n) the same interpolation as a matrix."""
        starts = np.arange(0, self.corners.size + 1, 3)
        entries = (self.weights.flatten(), self.corners.flatten(), starts)
        return sp.csr_array(entries, (len(self), vertex_count))


@kernel
def _interpolate(values: np.ndarray, corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
    out = np.zeros((len(corners), values.shape[1]), np.float32)
    for i in range(len(corners)):
        for corner in range(3):
            for k in range(values.shape[1]):
                out[i, k] += weights[i, corner] * values[corners[i, corner], k]
    return out
