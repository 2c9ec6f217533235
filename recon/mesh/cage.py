"""A coarse remeshing of the face."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from recon.mesh import topology

_TYPICAL_EDGE = 3.0  # mm; where the template is finer than this, so is the cage
_GRADING = 0.6  # 1 would ignore the template's density, and 0 copy it
_COVERING = 0.75  # of the spacing: the furthest that any vertex lies from a node


@dataclass(frozen=True)
class Cage:
    """A remeshing of the template that keeps its openings, so lips and lids are free to part.

    Attributes:
        nodes: (p,) the template's vertex at each node.
        triangles: (t, 3) int32 nodes.
        edges: (e, 2) int32 nodes.
        sides: (t, 3) int32 edge from each corner to the next.
    """

    nodes: np.ndarray
    triangles: np.ndarray
    edges: np.ndarray
    sides: np.ndarray


def build_cage(vertices: np.ndarray, triangles: np.ndarray, spacing: float) -> Cage:
    """The Delaunay triangulation, along the skin, of nodes about `spacing` mm apart."""
    graph = topology.edge_graph(vertices, triangles)
    graph.data = graph.data**_GRADING * _TYPICAL_EDGE ** (1 - _GRADING)
    distance, nodes = np.full(len(vertices), np.inf), []
    for pool in (*topology.boundary_loops(triangles), np.arange(len(vertices))):
        while distance[farthest := pool[distance[pool].argmax()]] > _COVERING * spacing:
            nodes.append(farthest)
            reach = min(distance.max(), 4 * spacing)
            distance = np.minimum(distance, dijkstra(graph, indices=farthest, limit=reach))
    owner = dijkstra(graph, indices=nodes, min_only=True, return_predecessors=True)[2]
    cells = owner[triangles]
    cells = cells[(cells != np.roll(cells, 1, axis=1)).all(1)]
    cells = cells[np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1]]
    used, coarse = np.unique(cells, return_inverse=True)
    coarse = coarse.reshape(-1, 3).astype(np.int32)
    edges, sides, _ = topology.edges(coarse)
    return Cage(used, coarse, edges.astype(np.int32), sides.astype(np.int32))
