"""Connectivity of meshes whose faces are (m, 3) triangles or (m, 4) quads."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components


def sides(faces: np.ndarray) -> np.ndarray:
    """(m * k, 2) directed edges, face after face."""
    return np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)


def edges(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (e, 2) distinct edges, the (m, k) edge of each side, and (e,) faces on each edge."""
    ends = np.sort(sides(faces), axis=1).astype(np.int64)
    span = int(ends.max()) + 1
    keys, index, uses = np.unique(ends @ [span, 1], return_inverse=True, return_counts=True)
    return np.stack(np.divmod(keys, span), axis=1), index.reshape(faces.shape), uses


def face_neighbours(faces: np.ndarray) -> np.ndarray:
    """(m, k) the face across each side, or -1 on a boundary."""
    _, index, uses = edges(faces)
    owner = np.repeat(np.arange(len(faces)), faces.shape[1]).reshape(faces.shape)
    both = np.bincount(index.ravel(), owner.ravel()).astype(np.int64)
    return np.where(uses[index] == 2, both[index] - owner, -1).astype(np.int32)


def boundary_loops(faces: np.ndarray) -> list[np.ndarray]:
    """The vertices of each open boundary, in order along it."""
    _, index, uses = edges(faces)
    onward = dict(sides(faces)[uses[index.ravel()] == 1].tolist())
    loops = []
    while onward:
        loop = [min(onward)]
        while (following := onward.pop(loop[-1])) in onward:
            loop.append(following)
        loops.append(np.array(loop))
    return loops


def edge_graph(vertices: np.ndarray, faces: np.ndarray) -> sp.csr_array:
    """(n, n) symmetric matrix of edge lengths, for distances along the surface."""
    a, b = edges(faces)[0].T.astype(np.int32)
    lengths = np.linalg.norm(vertices[a] - vertices[b], axis=1).astype(np.float64) + 1e-9
    graph = sp.csr_array((lengths, (a, b)), (len(vertices),) * 2)
    return sp.csr_array(graph + graph.T)


def face_components(faces: np.ndarray, walls: np.ndarray | bool = False) -> np.ndarray:
    """(m,) a label shared by the faces that are joined through sides other than (m, k) `walls`."""
    across = face_neighbours(faces)
    face, side = np.nonzero((across >= 0) & np.logical_not(walls))
    graph = sp.csr_array((np.ones(len(face)), (face, across[face, side])), (len(faces),) * 2)
    return connected_components(graph, directed=False)[1]


def catmull_clark(
    quads: np.ndarray, count: int, smooth: bool = True
) -> tuple[sp.csr_array, np.ndarray]:
    """One step of subdivision: the (n', count) operator on vertices, and the new quads."""
    ends, index, uses = edges(quads)

    def mean_of(members: np.ndarray, width: int) -> sp.csr_array:
        rows = np.repeat(np.arange(len(members)), members.shape[1])
        share = np.full(members.size, 1 / members.shape[1])
        return sp.csr_array((share, (rows, members.ravel())), (len(members), width))

    def averaged(links: sp.csr_array) -> sp.csr_array:
        return sp.diags_array(1 / np.maximum(links.sum(1), 1e-12)) @ links

    def where(condition: np.ndarray, yes: sp.csr_array, no: sp.csr_array) -> sp.csr_array:
        return sp.diags_array(1.0 * condition) @ yes + sp.diags_array(1.0 * ~condition) @ no

    centres, middles, same = mean_of(quads, count), mean_of(ends, count), sp.eye_array(count)
    beside = averaged(mean_of(index, len(ends)).T) @ centres
    on_edges = where(uses == 1, middles, (middles + beside) / 2)

    pull = sp.diags_array(1 / np.bincount(ends.ravel(), minlength=count).clip(1))
    around = averaged(centres.T) @ centres + 2 * averaged(middles.T) @ middles
    rim = middles[np.flatnonzero(uses == 1)]
    on_vertices = where(
        rim.sum(0) > 0, (same + averaged(rim.T) @ rim) / 2, same + pull @ (around - 3 * same)
    )

    after = index + count
    centre = np.broadcast_to(np.arange(len(quads))[:, None] + count + len(ends), quads.shape)
    finer = np.stack([quads, after, centre, np.roll(after, 1, axis=1)], axis=-1)
    moved = [on_vertices, on_edges] if smooth else [same, middles]
    return sp.vstack([*moved, centres]).tocsr(), finer.reshape(-1, 4)


def split_quads(quads: np.ndarray) -> np.ndarray:
    """(2 m, 3) int32 triangles, two for each quad in turn."""
    return np.ascontiguousarray(quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3), np.int32)


def stitched(rings: np.ndarray) -> np.ndarray:
    """Triangles between the consecutive closed rings of (r, k) vertex indices."""
    onward = np.roll(rings, -1, axis=1)
    quads = np.stack([rings[:-1], rings[1:], onward[1:], onward[:-1]], axis=-1)
    return split_quads(quads.reshape(-1, 4))
