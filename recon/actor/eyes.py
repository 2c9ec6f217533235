"""Eyeballs and lashes (Sibbing et al. 2011, §5.2). The lids are part of the tracked mesh."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from recon.actor import tuning
from recon.landmarks import layout
from recon.mesh import topology
from recon.mesh.geometry import unit

RADIUS = 12.0  # mm, an adult's
EYES = np.stack([layout.RIGHT_EYE, layout.LEFT_EYE])

_RINGS = np.radians([0.1, 9, 10, 20, 28, 30, 40, 52, 66, 82, 100, 125, 150, 179.9])
_PUPIL, _BROWN, _SCLERA = (0.02, 0.02, 0.02), (0.3, 0.22, 0.14), (0.82, 0.79, 0.75)
_IRIS_SHADES = (0.9, 1.1, 0.65)  # from the pupil to the limbus
_LASHES, _LASH_LENGTH, _LASH_WIDTH = 36, 6.0, 0.4  # for each eye; mm
_LASH_COLOUR, _LASH_TAPER = 0.05, 0.06  # and how they shorten towards the corners
_LASH_CURL = np.array([0, 0.15, 0.7])  # bends them forwards and up


@dataclass(frozen=True)
class Part:
    """A small mesh: (k, 3) `vertices`, (m, 3) `triangles` and (k, 3) `colours` from 0 to 1."""

    vertices: np.ndarray
    triangles: np.ndarray
    colours: np.ndarray


def fit_eyeballs(landmarks: np.ndarray) -> np.ndarray:
    """(2, 3) centres of the spheres that lie closest behind the lids of (468, 3) landmarks."""

    def gaps(centre: np.ndarray, lids: np.ndarray, start: np.ndarray) -> np.ndarray:
        gap = np.linalg.norm(lids - centre, axis=1) - RADIUS
        return np.r_[
            np.where(gap < 0, tuning.POKING_THROUGH, tuning.GAP) * gap, (centre - start)[:2]
        ]

    lids = landmarks[EYES].astype(np.float64)
    starts = lids[:, [3, 4, 5, 11, 12, 13]].mean(1) - [0, 0, RADIUS]
    pairs = zip(lids, starts, strict=True)
    return np.array([least_squares(gaps, start, args=(own, start)).x for own, start in pairs])


def ball(tilts: np.ndarray, around: int = 24) -> tuple[np.ndarray, np.ndarray]:
    """Vertices and triangles of a unit sphere, in rings at these angles from its pole on z."""
    tilt, turn = np.meshgrid(tilts, np.arange(around) * 2 * np.pi / around, indexing="ij")
    points = np.stack([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)], -1)
    return points.reshape(-1, 3), topology.stitched(np.arange(tilt.size).reshape(tilt.shape))


def eyeball(iris: np.ndarray | None = None) -> Part:
    """About the origin, looking along z; brown, unless `iris` gives its (3,) colour."""
    points, triangles = ball(_RINGS)
    coloured = np.outer(_IRIS_SHADES, _BROWN if iris is None else iris)
    rings = np.r_[[_PUPIL] * 2, coloured, [_SCLERA] * (len(_RINGS) - 5)]
    return Part(RADIUS * points, triangles, np.repeat(rings, len(points) // len(_RINGS), 0))


def gaze_rotation(gaze: np.ndarray) -> Rotation:
    """For (..., 2) radians towards the actor's left and upwards."""
    return Rotation.from_euler("YX", gaze * [1, -1])


def lashes(landmarks: np.ndarray, centres: np.ndarray) -> Part:
    """Hairs on the upper lids that point away from the eyeballs, and so follow a blink."""
    lids, along = landmarks[EYES[:, layout.UPPER_LID]], np.linspace(0, 5.999, _LASHES)
    before, share = along.astype(int), along[:, None] % 1
    roots = lids[:, before] * (1 - share) + lids[:, before + 1] * share
    length = _LASH_LENGTH * (1 - _LASH_TAPER * (along[:, None] - 2.5) ** 2)
    tips = roots + length * unit(unit(roots - centres[:, None]) + _LASH_CURL)
    side = np.array([_LASH_WIDTH / 2, 0, 0])
    vertices = np.stack([roots - side, tips, roots + side], axis=2).reshape(-1, 3)
    triangles = np.arange(len(vertices), dtype=np.int32).reshape(-1, 3)
    return Part(vertices, triangles, np.full(vertices.shape, _LASH_COLOUR))


def both_eyes(
    landmarks: np.ndarray, centres: np.ndarray, gaze: np.ndarray, iris: np.ndarray | None = None
) -> Part:
    """Eyeballs with a (2, 2) gaze, and lashes, as one mesh in head axes."""
    one, hairs = eyeball(iris), lashes(landmarks, centres)
    balls = one.vertices @ gaze_rotation(gaze).as_matrix().mT + centres[:, None]
    count = len(one.vertices)
    return Part(
        np.r_[balls.reshape(-1, 3), hairs.vertices],
        np.r_[one.triangles, one.triangles + count, hairs.triangles + 2 * count],
        np.r_[one.colours, one.colours, hairs.colours],
    )
