"""The square of skin that each surfel compares between views."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from recon.kernels import kernel
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import area_vectors, unit, vertex_normals
from recon.mesh.topology import face_neighbours
from recon.surfels import tuning

SIDE = 12
TEXELS = SIDE * SIDE
# Each texel's place in its patch, in texels from the middle, row after row.
ACROSS = np.tile(np.arange(SIDE, dtype=np.float32) - (SIDE - 1) / 2, SIDE)
DOWN = np.repeat(ACROSS[:SIDE], SIDE)


@dataclass(frozen=True)
class Patches:
    """Grids of texels that are bound to the skin, and so bend and stretch with it.

    Attributes:
        anchors: the k patches' middles.
        corners: (k, TEXELS, 3) uint32 vertices of the triangle under each texel.
        weights: (k, TEXELS, 3) float32 barycentric coordinates in it.
        mask: (k, TEXELS) float32, 0 where a texel would hang over an opening or an edge.
        texel_size: millimetres between texels on the mesh that they were laid on.
    """

    anchors: Anchors
    corners: np.ndarray
    weights: np.ndarray
    mask: np.ndarray
    texel_size: float

    @cached_property
    def texel_counts(self) -> np.ndarray:
        """(k,) how many of each one's lie on the skin."""
        return self.mask.sum(1)

    def __len__(self) -> int:
        return len(self.anchors)

    def __getitem__(self, chosen: np.ndarray) -> "Patches":
        arrays = (self.corners[chosen], self.weights[chosen], self.mask[chosen])
        return Patches(self.anchors[chosen], *arrays, self.texel_size)


def lay_patches(
    vertices: np.ndarray, triangles: np.ndarray, anchors: Anchors, texel_size: float
) -> Patches:
    """Drape a patch on a mesh around each of the anchors."""
    normals = unit(anchors.on(vertex_normals(vertices, triangles)))
    least = np.eye(3)[np.where(np.abs(normals[:, 1]) < 0.9, 1, 2)]
    across = unit(np.cross(least, normals))
    axes = np.stack([across / texel_size, np.cross(across, normals) / texel_size, normals], axis=1)
    under, weights = _drape(
        vertices.astype(np.float64),
        triangles,
        face_neighbours(triangles),
        unit(area_vectors(vertices, triangles)).astype(np.float64),
        anchors.triangle,
        anchors.on(vertices).astype(np.float64),
        axes,
    )
    on_skin = under >= 0
    under = np.where(on_skin, under, anchors.triangle[:, None])
    weights = np.where(on_skin[..., None], weights, anchors.weights[:, None])
    kept = on_skin.sum(1) >= tuning.FEWEST_TEXELS
    return Patches(
        anchors[kept],
        triangles[under[kept]].astype(np.uint32),
        weights[kept],
        on_skin[kept].astype(np.float32),
        texel_size,
    )


@kernel
def _drape(
    vertices: np.ndarray,
    triangles: np.ndarray,
    neighbours: np.ndarray,
    normals: np.ndarray,
    seeds: np.ndarray,
    middles: np.ndarray,
    axes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Drop each grid onto the skin that is joined to its middle, so never onto the other lip."""
    under = np.full((len(seeds), TEXELS), -1, np.int32)
    weights = np.zeros((len(seeds), TEXELS, 3), np.float32)
    queue, met_by = np.empty(len(triangles), np.int32), np.full(len(triangles), -1, np.int32)
    flat = np.empty((3, 2))
    for patch in range(len(seeds)):
        queue[0], met_by[seeds[patch]], done, waiting = seeds[patch], patch, 0, 1
        while done < waiting:
            t, done = queue[done], done + 1
            flat[:] = (SIDE - 1) / 2
            cosine = 0.0
            for k in range(3):
                cosine += normals[t, k] * axes[patch, 2, k]
                for corner in range(3):
                    offset = vertices[triangles[t, corner], k] - middles[patch, k]
                    flat[corner, 0] += offset * axes[patch, 0, k]
                    flat[corner, 1] += offset * axes[patch, 1, k]
            if cosine < tuning.STEEPEST or not _fill(flat, t, under[patch], weights[patch]):
                continue
            for other in neighbours[t]:
                if other >= 0 and met_by[other] != patch:
                    queue[waiting], met_by[other], waiting = other, patch, waiting + 1
    return under, weights


@kernel
def _fill(flat: np.ndarray, triangle: int, under: np.ndarray, weights: np.ndarray) -> bool:
    """Bind the free texels inside a flattened triangle; false if it lies off the grid."""
    ax, ay, bx, by, cx, cy = flat[0, 0], flat[0, 1], flat[1, 0], flat[1, 1], flat[2, 0], flat[2, 1]
    left, right = max(min(ax, bx, cx), 0), min(max(ax, bx, cx), SIDE - 1)
    top, bottom = max(min(ay, by, cy), 0), min(max(ay, by, cy), SIDE - 1)
    if left > right or top > bottom:
        return False
    area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
    for y in range(int(np.ceil(top)), int(bottom) + 1):
        for x in range(int(np.ceil(left)), int(right) + 1):
            b = ((x - ax) * (cy - ay) - (y - ay) * (cx - ax)) / area
            c = ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / area
            texel = y * SIDE + x
            if under[texel] < 0 and min(b, c, 1 - b - c) > -1e-6:
                under[texel] = triangle
                weights[texel, 0], weights[texel, 1], weights[texel, 2] = 1 - b - c, b, c
    return True
