"""Points that stay on the same spot of skin as a mesh deforms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from recon.kernels import kernel
from recon.mesh.geometry import area_vectors, unit, vertex_normals

_CANDIDATES_PER_POINT = 10
_NEAREST_TRIANGLES = 24
_FACING_AWAY = 3.0  # mm that a right angle counts for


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
        return Anchors(self.triangle[chosen], self.corners[chosen], self.weights[chosen])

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


def scatter(vertices: np.ndarray, triangles: np.ndarray, spacing: float) -> Anchors:
    """Anchors spread evenly, about `spacing` mm apart; closer where the skin bends sharply."""
    areas = np.linalg.norm(area_vectors(vertices, triangles), axis=1).astype(np.float64)
    count = int(_CANDIDATES_PER_POINT * areas.sum() / spacing**2) + 1
    random = np.random.default_rng(0)
    chosen = random.choice(len(areas), count, p=areas / areas.sum())
    candidates = Anchors.within(triangles, chosen, random.dirichlet(np.ones(3), count))
    normals = unit(candidates.on(vertex_normals(vertices, triangles)))
    places = np.c_[candidates.on(vertices), 0.7 * spacing * normals]
    tree, free, kept = cKDTree(places), np.ones(count, bool), []
    for index in range(count):
        if free[index]:
            kept.append(index)
            free[tree.query_ball_point(places[index], 0.8 * spacing)] = False
    # Neighbours in the list are neighbours in the pictures, which keeps the caches warm.
    band = np.floor(places[kept, 1] / (4 * spacing))
    return candidates[np.array(kept)[np.lexsort((places[kept, 0], band))]]


def closest(
    vertices: np.ndarray,
    triangles: np.ndarray,
    points: np.ndarray,
    normals: np.ndarray | None = None,
) -> Anchors:
    """The spots on the mesh nearest to (k, 3) points that lie close to it.

    With the points' `normals`, skin that faces another way counts as further off, as one lip
    does from the other.
    """
    count = min(_NEAREST_TRIANGLES, len(triangles))
    near = cKDTree(vertices[triangles].mean(1)).query(points, list(range(1, count + 1)))[1]
    corners = vertices[triangles[near]]
    weights = closest_in_triangles(corners, points[:, None])
    misses = np.linalg.norm((weights[..., None] * corners).sum(-2) - points[:, None], axis=-1)
    if normals is not None:
        facing = (unit(area_vectors(vertices, triangles))[near] * normals[:, None]).sum(-1)
        misses += _FACING_AWAY * (1 - facing) ** 2
    best = np.arange(len(points)), misses.argmin(1)
    return Anchors.within(triangles, near[best], weights[best])


def closest_in_triangles(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., 3) barycentric weights of the spots in (..., 3, 3) triangles nearest to points."""
    toward = points[..., None, :] - corners
    sides = np.roll(corners, -1, axis=-2) - corners
    normal = np.cross(sides[..., :1, :], sides[..., 1:2, :])
    opposite = np.roll((np.cross(sides, toward) * normal).sum(-1), -1, axis=-1)
    inside = opposite / np.maximum(opposite.sum(-1, keepdims=True), 1e-20)

    along = ((toward * sides).sum(-1) / np.maximum((sides**2).sum(-1), 1e-20)).clip(0, 1)
    side = np.linalg.norm(toward - along[..., None] * sides, axis=-1).argmin(-1)
    share = np.take_along_axis(along, side[..., None], -1)
    on_side = np.eye(3)[side] * (1 - share) + np.eye(3)[(side + 1) % 3] * share
    return np.where((opposite > 0).all(-1, keepdims=True), inside, on_side)
