"""Rigid transforms as (4, 4) matrices, named `target_from_source`."""

import numpy as np


def compose(rotation: np.ndarray, translation: np.ndarray) -> np.ndarray:
    """The transform that turns by (3, 3) `rotation`, then moves by (3,) `translation`."""
    transform = np.eye(4)
    transform[:3, :3], transform[:3, 3] = rotation, np.ravel(translation)
    return transform


def invert(transform: np.ndarray) -> np.ndarray:
    """`a_from_b` for a rigid `b_from_a`."""
    back = transform[:3, :3].T
    return compose(back, -back @ transform[:3, 3])


def apply(transform: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Carry (..., 3) points through a transform."""
    return points @ transform[:3, :3].T + transform[:3, 3]


def align(source: np.ndarray, target: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The `target_from_source` that brings two (n, 3) point sets closest (Kabsch)."""
    share = np.full(len(source), 1 / len(source)) if weights is None else weights / weights.sum()
    source_mean, target_mean = share @ source, share @ target
    u, _, vt = np.linalg.svd((target - target_mean).T @ ((source - source_mean) * share[:, None]))
    rotation = (u * [1, 1, np.linalg.det(u @ vt)]) @ vt
    return compose(rotation, target_mean - rotation @ source_mean)
