"""Joining the pieces of a head to the face, as one mesh with a second UDIM tile."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from recon.mesh import topology
from recon.mesh.polygons import Polygons

_GAP = 0.012  # of the tile, around each island
_SHRINK = 0.97


@dataclass(frozen=True)
class Piece:
    """A part with (k, 3) `vertices` and (k, 3) `colours` from 0 to 1, of its own."""

    name: str
    material: str
    vertices: np.ndarray
    polygons: Polygons
    colours: np.ndarray


def labelled(polygons: Polygons, group: str, material: str, first: int = 0) -> Polygons:
    """The same faces in one group and material, with their vertices numbered from `first`."""
    groups, materials = (np.full(len(polygons.sizes), name) for name in (group, material))
    return replace(polygons, corners=polygons.corners + first, groups=groups, materials=materials)


def joined(parts: Sequence[Polygons]) -> Polygons:
    """Labelled faces that number their vertices alike, and their UVs each for itself."""
    starts = np.cumsum([0, *(len(part.uv) for part in parts)])
    moved = [replace(p, uv_corners=p.uv_corners + s) for p, s in zip(parts, starts, strict=False)]
    names = ("sizes", "corners", "uv", "uv_corners", "materials", "groups")
    return Polygons(**{name: np.concatenate([vars(one)[name] for one in moved]) for name in names})


def packed(parts: Sequence[Polygons], sizes: Sequence[float]) -> list[Polygons]:
    """The parts with their UVs side by side in tile 1002, their longest sides in these ratios."""
    islands = []
    for part, size in zip(parts, sizes, strict=True):
        used, corners = np.unique(part.uv_corners, return_inverse=True)
        uv = part.uv[used] - part.uv[used].min(0)
        islands.append(replace(part, uv=uv * size / uv.max(), uv_corners=corners))
    extents, scale = np.array([one.uv.max(0) for one in islands]), 1 / max(sizes)
    while (places := _shelved(scale * extents + 2 * _GAP)) is None:
        scale *= _SHRINK
    return [
        replace(one, uv=scale * one.uv + place + [1 + _GAP, _GAP])
        for one, place in zip(islands, places, strict=True)
    ]


def _shelved(boxes: np.ndarray) -> np.ndarray | None:
    """(k, 2) corners of boxes in rows in the unit square, tallest first; None if they overflow."""
    places, x, y, top = np.zeros_like(boxes), 0.0, 0.0, 0.0
    for index in np.argsort(-boxes[:, 1], kind="stable"):
        if x + boxes[index, 0] > 1:
            x, y = 0.0, top
        places[index] = x, y
        x, top = x + boxes[index, 0], max(top, y + boxes[index, 1])
    return places if (places + boxes).max() <= 1 else None


def stitched_to(beyond: Polygons, count: int, dense: np.ndarray) -> Polygons:
    """Faces around a face of `count` vertices, refitted to its subdivision's `dense` quads.

    Those on the border become fans of triangles, which take in the vertices that it has gained.
    """
    assert beyond.materials is not None
    assert beyond.groups is not None
    gained = {}
    for loop in topology.boundary_loops(dense):
        runs = np.split(loop, np.flatnonzero(loop < count))[1:]  # a loop begins at its least vertex
        for run, following in zip(runs, [*runs[1:], runs[0]], strict=True):
            gained[following[0], run[0]] = run[:0:-1]
    uv, faces, sources = list(beyond.uv), [], []
    loops = np.split(np.c_[beyond.corners, beyond.uv_corners], np.cumsum(beyond.sizes)[:-1])
    for source, loop in enumerate(loops):
        old = loop[:, 0] < count
        loop[~old, 0] += dense.max() + 1 - count
        made = [loop]
        if old.sum() > 1:
            ring = []
            start = int((old * 1 + np.roll(old, 1) + np.roll(old, -1)).argmin())
            for a, b in zip(np.roll(loop, -start, 0), np.roll(loop, -start - 1, 0), strict=True):
                more = gained.get((a[0], b[0]), ())
                ring += [a, *zip(more, range(len(uv), len(uv) + len(more)), strict=True)]
                uv += list(np.linspace(uv[a[1]], uv[b[1]], len(more) + 2)[1:-1])
            made = [np.array([ring[0], *ring[k : k + 2]]) for k in range(1, len(ring) - 1)]
        faces += made
        sources += [source] * len(made)
    corners, uv_corners = np.concatenate(faces).T
    sizes, labels = np.array(list(map(len, faces))), (beyond.materials, beyond.groups)
    return Polygons(sizes, corners, np.array(uv), uv_corners, *(one[sources] for one in labels))
