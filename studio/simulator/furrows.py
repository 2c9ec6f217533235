"""Creases for the virtual actor: separate curved grooves, no two of them alike."""

import numpy as np

# Each one's middle in head axes and half of its length, in mm, and its angle from x.
_CREASES = (
    *(((0, height), 36, 0.0) for height in (53, 61.5, 68.5, 78)),
    *(((5 * side, 38), 7, np.pi / 2) for side in (-1, 1)),
    *(((33 * side, -26), 16, -1.05 * side) for side in (-1, 1)),
    *(((54 * side, 24), 7, -0.4 * side) for side in (-1, 1)),
)
_DEPTHS, _HALF_WIDTHS = (0.8, 1.4), (1.3, 2.2)  # mm
_BENDS = (0.8, 1.0, 1.5)  # mm by which a crease is shifted, tilted and bowed at its end
_BULGE = 2.5  # times a crease's width, over which the skin that it displaces is spread
_FRONT = 40.0  # mm


def furrows(points: np.ndarray, seed: int) -> np.ndarray:
    """(k,) millimetres outwards at (k, 3) points of a face at rest; each seed differs."""
    random, heights = np.random.default_rng(seed), np.zeros(len(points))
    for middle, reach, angle in _CREASES:
        place, cos, sin = points[:, :2] - middle, np.cos(angle), np.sin(angle)
        along = place @ [cos, sin] / reach + random.normal(0, 0.1)
        course = np.polynomial.polynomial.polyval(along, random.normal(0, _BENDS))
        across = (place @ [-sin, cos] - course) / random.uniform(*_HALF_WIDTHS)
        profile = _bell(across / _BULGE) / _BULGE - _bell(across)
        heights += random.uniform(*_DEPTHS) * profile * (1 - along**4).clip(0)
    return (heights * (points[:, 2] > _FRONT)).astype(np.float32)


def _bell(x: np.ndarray) -> np.ndarray:
    return np.exp(-x * x / 2)
