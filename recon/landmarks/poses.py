"""Comparing faces by their landmarks alone, to choose frames before any mesh is fitted."""

import numpy as np

from recon.landmarks import layout, tuning
from recon.landmarks.triangulation import frontality


def shapes_of(pixels: np.ndarray) -> np.ndarray:
    """(k, 468, 2) from (k, c, 468, 2): in the best camera, upright, in units of the eyes' span."""
    frontal = np.array([frontality(one) * np.isfinite(one[:, 0, 0]) for one in pixels])
    marks = pixels[:, frontal.sum(0).argmax(), : layout.COUNT] @ [1, 1j]
    right, left = marks[:, layout.RIGHT_EYE[0], None], marks[:, layout.LEFT_EYE[0], None]
    with np.errstate(invalid="ignore"):
        upright = (marks - (right + left) / 2) / (left - right)
    return np.stack([upright.real, upright.imag], axis=-1)


def most_varied(pixels: np.ndarray, known: np.ndarray, count: int) -> list[int]:
    """Those of (k, c, 468, 2) frames that differ most from a `known` one, and from each other."""
    first, *shapes = shapes_of(np.r_[[known[:, : layout.COUNT]], pixels[:, :, : layout.COUNT]])
    apart, chosen = np.full(len(shapes), np.inf), list[int]()
    for _ in range(min(count, len(shapes))):
        last = shapes[chosen[-1]] if chosen else first
        distances = np.linalg.norm(np.subtract(shapes, last), axis=2).mean(1)
        apart = np.minimum(apart, np.nan_to_num(distances, nan=tuning.SAME_SHAPE * 2))
        apart[chosen] = 0
        if apart.max() < tuning.SAME_SHAPE:
            break
        chosen.append(int(apart.argmax()))
    return chosen
