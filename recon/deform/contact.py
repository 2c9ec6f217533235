"""Contact between the lips, and between the lids: they meet when shut, and never cross."""

import numpy as np

from recon.deform import tuning
from recon.kernels import kernel, leaf
from recon.model.rims import RIB_LENGTH, Rims

_TILTS = np.radians(tuning.CONTACT_TILTS)
_UPWARDS = np.c_[0 * _TILTS, np.cos(_TILTS), np.sin(_TILTS)]  # normals of the planes that may part
_FALLOFF = np.interp(np.arange(RIB_LENGTH), (tuning.CONTACT_RINGS - 1, RIB_LENGTH), (1, 0))
_SHARES = np.ravel([(share, share - 1) for share in tuning.UPPER_SHARE])  # of each edge


def separations(vertices: np.ndarray, rims: Rims, rotation: np.ndarray) -> list[np.ndarray]:
    """For each opening, (u, t) millimetres from its lower edge to its upper ribs, at each tilt.

    A negative one at every tilt means that they cross there.
    """
    gaps = _gaps(vertices, rims, rotation)[1]
    return [gaps[rims.edge == 2 * opening] for opening in range(3)]


def resolve_contact(
    vertices: np.ndarray, rims: Rims, rotation: np.ndarray, shut: np.ndarray
) -> np.ndarray:
    """(n, 3) `vertices` of a head with this `rotation`, whose openings are as (3, k) `shut` says.

    Each rib moves as a whole near the edge, so that a lip keeps its volume.
    """
    upper, directions = rims.edge % 2 == 0, _UPWARDS @ rotation.T
    for attempt in range(tuning.CONTACT_ROUNDS):  # a push is blurred, and changes the best tilt
        places, gaps = _gaps(vertices, rims, rotation)
        if attempt and gaps[upper].max(1).min() > -tuning.OVERLAP:
            break
        # One lip may lie behind the other, so they cross only if no plane parts them.
        push = directions[gaps.argmax(1)] * (-gaps.max(1, keepdims=True)).clip(0)
        if not attempt:
            along = (rims.edge // 2 * shut.shape[1]) + places * (shut.shape[1] - 1)
            closing = np.interp(along, np.arange(shut.size), shut.ravel())
            push -= np.outer(closing * gaps[:, 0].clip(0, tuning.MOST_CLOSING), directions[0])
        vertices = vertices.copy()
        _push(vertices, rims.ribs, rims.edge, places, push * _SHARES[rims.edge, None])
    return vertices


def _gaps(vertices: np.ndarray, rims: Rims, rotation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(r,) each rib's place from corner to corner, and (r, t) its gap to the other edge.

    At the corners, where the two edges are one, there is none.
    """
    ribs = vertices.take(rims.ribs[:, : tuning.CONTACT_RINGS + 2].T, 0) @ rotation
    heights, upper = ribs @ _UPWARDS.T, rims.edge[:, None] % 2 == 0
    reach = np.where(upper, heights.min(0), heights.max(0))
    starts = np.searchsorted(rims.edge, np.arange(7))
    places, other = _opposite(ribs[3, :, 0].copy(), reach, starts)
    taper = np.interp(np.minimum(places, 1 - places), tuning.CORNER_TAPER, (0, 1))
    return places, taper[:, None] * np.where(upper, reach - other, other - reach)


@kernel
def _opposite(x: np.ndarray, reach: np.ndarray, starts: np.ndarray) -> tuple:
    """The ribs' places, and the other edge's `reach` there; `starts` has each edge's first rib."""
    places, other = np.empty(len(x)), np.empty(reach.shape)
    for edge in range(6):
        first, last = starts[edge], starts[edge + 1] - 1
        for rib in range(first + 1, last + 1):
            x[rib] = max(x[rib], x[rib - 1])
        for rib in range(first, last + 1):
            places[rib] = (x[rib] - x[first]) / (x[last] - x[first] + 1e-6)
    for edge in range(6):
        left = starts[edge ^ 1]
        for rib in range(starts[edge], starts[edge + 1]):
            while left + 2 < starts[(edge ^ 1) + 1] and places[left + 1] <= places[rib]:
                left += 1
            share = min((places[rib] - places[left]) / (places[left + 1] - places[left] + 1e-12), 1)
            for tilt in range(reach.shape[1]):
                other[rib, tilt] = (1 - share) * reach[left, tilt] + share * reach[left + 1, tilt]
    return places, other


@leaf
def _push(
    vertices: np.ndarray, ribs: np.ndarray, edge: np.ndarray, places: np.ndarray, push: np.ndarray
) -> None:
    """Move each rib by the (r, 3) `push`, blurred along its edge."""
    for rib in range(len(ribs)):
        x = y = z = total = 0.0
        for near in range(len(ribs)):
            apart = (places[rib] - places[near]) / tuning.CONTACT_BLUR
            if edge[near] == edge[rib] and abs(apart) < 5:
                weight = np.exp(-apart * apart / 2)
                x, y = x + weight * push[near, 0], y + weight * push[near, 1]
                z, total = z + weight * push[near, 2], total + weight
        for ring in range(RIB_LENGTH):
            vertex, share = ribs[rib, ring], _FALLOFF[ring] / total
            vertices[vertex, 0] += share * x
            vertices[vertex, 1] += share * y
            vertices[vertex, 2] += share * z
