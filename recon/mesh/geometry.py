"""Normals, areas and the Laplacian of a triangle mesh."""

import numpy as np
import scipy.sparse as sp

from recon.kernels import kernel


def unit(vectors: np.ndarray) -> np.ndarray:
    """(..., k) vectors scaled to length one; zero stays zero."""
    lengths = np.sqrt(np.einsum("...k,...k->...", vectors, vectors))
    return vectors / np.maximum(lengths, 1e-12)[..., None]


def area_vectors(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(m, 3) triangle normals whose lengths are the triangles' areas."""
    a, b, c = vertices[triangles.T]
    return np.cross(b - a, c - a) / 2


def vertex_areas(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(n,) a third of the area of the triangles around each vertex."""
    areas = np.linalg.norm(area_vectors(vertices, triangles), axis=1)
    return np.bincount(triangles.ravel(), np.repeat(areas / 3, 3), len(vertices))


def vertex_normals(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(n, 3) float32 unit normals, weighted by area."""
    return _vertex_normals(np.ascontiguousarray(vertices, np.float32), triangles)


@kernel
def _vertex_normals(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    normals = np.zeros_like(vertices)
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        for k in range(3):
            i, j = (k + 1) % 3, (k + 2) % 3
            part = (vertices[b, i] - vertices[a, i]) * (vertices[c, j] - vertices[a, j])
            part -= (vertices[b, j] - vertices[a, j]) * (vertices[c, i] - vertices[a, i])
            normals[a, k] += part
            normals[b, k] += part
            normals[c, k] += part
    for v in range(len(normals)):
        length = np.sqrt(normals[v, 0] ** 2 + normals[v, 1] ** 2 + normals[v, 2] ** 2) + 1e-20
        for k in range(3):
            normals[v, k] /= length
    return normals


def cotangent_laplacian(vertices: np.ndarray, triangles: np.ndarray) -> sp.csr_array:
    """(n, n) stiffness matrix: symmetric, with rows that sum to zero and a positive diagonal.

    Edge weights are kept positive, so that a sliver cannot push its neighbours the wrong way.
    """
    count = len(vertices)
    apex, left, right = (np.roll(triangles, -k, axis=1).ravel() for k in range(3))
    a, b = vertices[left] - vertices[apex], vertices[right] - vertices[apex]
    cotangent = (a * b).sum(1) / np.maximum(np.linalg.norm(np.cross(a, b), axis=1), 1e-9)
    weights = sp.csr_array((cotangent / 2, (left, right)), (count, count), np.float64)
    weights = weights + weights.T
    weights.data = weights.data.clip(1e-3, 20)
    return sp.csr_array(sp.diags_array(weights.sum(1)) - weights)
