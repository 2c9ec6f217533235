"""MakeHuman's head, in the numbering of the face that was cut from it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from calibration import rigid
from recon.mesh import topology
from recon.mesh.polygons import Polygons
from recon.model.built_in import ADULT_SIZE, HEAD_ORIGIN, cut_face, cut_head
from recon.model.makehuman import MakeHuman, read_makehuman

_COLLAR = 815  # MakeHuman's vertex at the front of the ring where the neck ends


@dataclass(frozen=True)
class GenericHead:
    """In head axes and millimetres, subdivided as the face is.

    Attributes:
        vertices: (N, 3) of which the face's n come first.
        face: (q, 4) the face's quads.
        pieces: the faces of the "head", "mouth" and "sockets", with MakeHuman's UVs.
        tongue: its own (k, 3) vertices, and its faces.
        jaw_shapes: (3, N, 3) the jaw fully open, forward, and to the left.
        jaw_motions: (3, 4, 4) how each moves the mandible.
    """

    vertices: np.ndarray
    face: np.ndarray
    pieces: dict[str, Polygons]
    tongue: tuple[np.ndarray, Polygons]
    jaw_shapes: np.ndarray
    jaw_motions: np.ndarray

    @property
    def face_count(self) -> int:
        """The n of its vertices that are tracked."""
        return int(self.face.max()) + 1

    def vertices_of(self, piece: str) -> np.ndarray:
        """The numbers of a piece's vertices, without those that it shares with the face."""
        used = np.unique(self.pieces[piece].corners)
        return used[used >= self.face_count]


@cache
def generic_head() -> GenericHead:
    """Made on first use, in half a second."""
    source = read_makehuman("faceunits/jaw")
    head = cut_head(source)
    face = cut_face(source.vertices, head)
    parts = _pieces(source, head, face)
    beyond = np.concatenate(list(parts.values()))

    kept, cage = np.unique(face, return_inverse=True)
    own = topology.catmull_clark(cage.reshape(-1, 4), len(kept))[1]
    kept, cage = np.unique(np.r_[face, beyond[..., 0]], return_inverse=True)
    refine, quads = topology.catmull_clark(cage.reshape(-1, 4), len(kept))
    first = np.zeros(own.max() + 1, int)
    first[own] = quads[: len(own)]
    order = np.r_[first, np.setdiff1d(quads, first)]
    refine, quads = refine[order], np.argsort(order)[quads[len(own) :]]

    spread, uv_quads = topology.catmull_clark(beyond[..., 1], len(source.uv), smooth=False)
    ends = 4 * np.cumsum([len(one) for one in parts.values()])[:-1]
    pieces = {
        name: Polygons(np.full(len(corners), 4), corners.ravel(), spread @ source.uv, uv.ravel())
        for name, corners, uv in zip(
            parts, np.split(quads, ends), np.split(uv_quads, ends), strict=True
        )
    }
    placed = ADULT_SIZE * (source.vertices - HEAD_ORIGIN)
    opened, forward, left, right = (
        ADULT_SIZE * source.offsets(f"faceunits/jaw{way}", np.arange(len(placed)))
        for way in ("Open", "Forward", "Left", "Right")
    )
    shapes = opened, forward, (left - right) / 2
    teeth = np.unique(source.quads["helper-lower-teeth"][..., 0])
    return GenericHead(
        refine @ placed[kept],
        own,
        pieces,
        _tongue(source, placed),
        np.array([refine @ shape[kept] for shape in shapes]),
        np.array([rigid.align(placed[teeth], (placed + shape)[teeth]) for shape in shapes]),
    )


def _pieces(source: MakeHuman, head: np.ndarray, face: np.ndarray) -> dict[str, np.ndarray]:
    """(q, 4, 2) quads of each piece: what falls apart when the face and the shoulders are gone."""
    others = head[~np.isin(head[..., 0], face).all(1)]
    collar = _edge_loop(source.vertices, others[..., 0], _COLLAR)
    walls = np.isin(topology.sides(others[..., 0]), collar).all(1).reshape(-1, 4)
    labels = topology.face_components(others[..., 0], walls)
    pieces = [others[labels == label] for label in np.unique(labels)]
    *_, mouth, one_socket, other_socket, scalp = sorted(
        pieces, key=lambda piece: source.vertices[piece[..., 0], 1].max()
    )
    return {"head": scalp, "mouth": mouth, "sockets": np.r_[one_socket, other_socket]}


def _tongue(source: MakeHuman, placed: np.ndarray) -> tuple[np.ndarray, Polygons]:
    own = source.quads["helper-tongue"]
    kept, cage = np.unique(own[..., 0], return_inverse=True)
    refine, quads = topology.catmull_clark(cage.reshape(-1, 4), len(kept))
    spread, uv = topology.catmull_clark(own[..., 1], len(source.uv), smooth=False)
    faces = Polygons(np.full(len(quads), 4), quads.ravel(), spread @ source.uv, uv.ravel())
    return refine @ placed[kept], faces


def _edge_loop(vertices: np.ndarray, quads: np.ndarray, start: int) -> list[int]:
    """The ring of vertices that leaves `start` along x, and goes straight on at each crossing."""
    graph = topology.edge_graph(vertices, quads)
    near = graph[[start]].indices
    loop = [start, int(near[vertices[near, 0].argmax()])]
    while loop[-1] != start:
        beside = quads[np.isin(quads, loop[-2:]).sum(1) == 2]
        (onward,) = np.setdiff1d(graph[[loop[-1]]].indices, beside)
        loop.append(int(onward))
    return loop
