"""The edges of the eyes' and the mouth's openings, over which their contours slide."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from recon.mesh import topology

RIB_LENGTH = 12  # vertices, which is past any that a contour can lie on
MARGIN = (4, 4, 3)  # of those, the one at the visible edge of each opening, at rest


@dataclass(frozen=True)
class Rims:
    """Ribs: chains of vertices that lead from inside an opening out over the lid or lip.

    Attributes:
        ribs: (r, RIB_LENGTH) vertices, edge after edge and from the actor's right to left.
        edge: (r,) on which of the six `layout.EDGES` each lies. Corners are on two of them.
    """

    ribs: np.ndarray
    edge: np.ndarray

    @property
    def margin(self) -> np.ndarray:
        """(r,) each rib's vertex at the visible edge."""
        return self.ribs[np.arange(len(self.ribs)), np.take(MARGIN, self.edge // 2)]


def find_rims(face: np.ndarray, quads: np.ndarray) -> Rims:
    """Of an (n, 3) face in head axes whose quads run in rings around its three openings."""
    graph = topology.edge_graph(face, quads)
    loops = sorted(topology.boundary_loops(quads), key=lambda loop: np.ptp(face[loop, 1]))[:3]
    right, mouth, left = sorted(loops, key=lambda loop: face[loop, 0].mean())
    halves = []
    for loop, margin in zip((right, left, mouth), MARGIN, strict=True):
        ring, rows = dijkstra(graph, indices=loop, min_only=True, unweighted=True), [loop]
        while len(rows) < RIB_LENGTH:
            around = (graph.indices[graph.indptr[v] : graph.indptr[v + 1]] for v in rows[-1])
            rows.append(np.array([near[ring[near].argmax()] for near in around]))
        # The skin lies to the left of a boundary, so an opening's upper edge runs towards +x.
        ribs = np.roll(np.array(rows).T, -face[rows[margin], 0].argmin(), axis=0)
        corner = face[ribs[:, margin], 0].argmax()
        halves += [ribs[: corner + 1], np.r_[ribs[:1], ribs[: corner - 1 : -1]]]
    return Rims(np.concatenate(halves), np.repeat(np.arange(6), list(map(len, halves))))
