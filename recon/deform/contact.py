"""Contact between the lips, and between the lids: they meet when shut, and never cross."""

import numpy as np

from recon.deform import tuning
from recon.model.rims import RIB_LENGTH, Rims

_TILTS = np.radians(tuning.CONTACT_TILTS)
_FALLOFF = np.interp(np.arange(RIB_LENGTH), (tuning.CONTACT_RINGS - 1, RIB_LENGTH), (1, 0))


def separations(vertices: np.ndarray, rims: Rims, rotation: np.ndarray) -> list[np.ndarray]:
    """For each opening, (u, t) millimetres from its lower edge to its upper ribs, at each tilt.

    A negative one at every tilt means that they cross there.
    """
    return [_gaps(*_profiles(vertices, rims, opening, rotation))[0] for opening in range(3)]


def resolve_contact(
    vertices: np.ndarray, rims: Rims, rotation: np.ndarray, shut: np.ndarray
) -> np.ndarray:
    """(n, 3) `vertices` of a head with this `rotation`, whose openings are as (3, k) `shut` says.

    Each rib moves as a whole near the edge, so that a lip keeps its volume.
    """
    moved = _pushed(vertices, rims, rotation, shut)
    for _ in range(tuning.CONTACT_ROUNDS - 1):  # a push is blurred, and changes the best tilt
        if min(one.max(1).min() for one in separations(moved, rims, rotation)) > -tuning.OVERLAP:
            break
        moved = _pushed(moved, rims, rotation, 0 * shut)
    return moved


def _pushed(vertices: np.ndarray, rims: Rims, rotation: np.ndarray, shut: np.ndarray) -> np.ndarray:
    moved = vertices.copy()
    for opening, upper_share in enumerate(tuning.UPPER_SHARE):
        profiles = _profiles(vertices, rims, opening, rotation)
        directions = np.c_[0 * _TILTS, np.cos(_TILTS), np.sin(_TILTS)] @ rotation.T
        halves = zip(_gaps(*profiles), profiles, (upper_share, upper_share - 1), strict=True)
        for half, (gaps, (places, _), share) in enumerate(halves):
            # One lip may lie behind the other, so they cross only if no plane parts them.
            push = directions[gaps.argmax(1)] * (-gaps.max(1, keepdims=True)).clip(0)
            closing = np.interp(places, np.linspace(0, 1, shut.shape[1]), shut[opening])
            closing *= gaps[:, 0].clip(0, tuning.MOST_CLOSING)
            shifts = share * _smoothed(push - closing[:, None] * directions[0], places)
            ribs = rims.ribs[rims.edge == 2 * opening + half]
            moved[ribs] += (shifts[:, None] * _FALLOFF[:, None]).astype(np.float32)
    return moved


_Profile = tuple[np.ndarray, np.ndarray]


def _profiles(
    vertices: np.ndarray, rims: Rims, opening: int, rotation: np.ndarray
) -> tuple[_Profile, _Profile]:
    """Of each edge: its ribs' places from corner to corner, and how far they reach at each tilt."""
    profiles = []
    for edge, extreme in ((2 * opening, np.min), (2 * opening + 1, np.max)):
        ribs = vertices[rims.ribs[rims.edge == edge, : tuning.CONTACT_RINGS + 2]] @ rotation
        x = np.maximum.accumulate(ribs[:, 3, 0])
        heights = ribs[..., 1:2] * np.cos(_TILTS) + ribs[..., 2:] * np.sin(_TILTS)
        profiles.append(((x - x[0]) / (x[-1] - x[0] + 1e-6), extreme(heights, axis=1)))
    return profiles[0], profiles[1]


def _gaps(upper: _Profile, lower: _Profile) -> tuple[np.ndarray, np.ndarray]:
    """At the upper ribs, and at the lower; at the corners, where the two edges are one, none."""

    def across(places: np.ndarray, other: _Profile) -> np.ndarray:
        return np.transpose([np.interp(places, other[0], one) for one in other[1].T])

    def taper(places: np.ndarray) -> np.ndarray:
        return np.interp(np.minimum(places, 1 - places), tuning.CORNER_TAPER, (0, 1))[:, None]

    return (
        taper(upper[0]) * (upper[1] - across(upper[0], lower)),
        taper(lower[0]) * (across(lower[0], upper) - lower[1]),
    )


def _smoothed(shifts: np.ndarray, places: np.ndarray) -> np.ndarray:
    near = np.exp(-(np.subtract.outer(places, places) ** 2) / (2 * tuning.CONTACT_BLUR**2))
    return near @ shifts / near.sum(1, keepdims=True)
