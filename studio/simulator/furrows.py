"""Wrinkles for the virtual actor, in patches of parallel lines."""

import numpy as np

# Middle and half extent in head axes, in mm, and the angle across the lines from x.
_FOREHEAD = ((0, 55), (45, 17), np.pi / 2)
_ELSEWHERE = (((0, 30), (12, 10), 0.0), ((38, -35), (14, 22), 0.4), ((-38, -35), (14, 22), -0.4))


def furrows(points: np.ndarray, seed: int) -> np.ndarray:
    """(k,) millimetres outwards at (k, 3) points of a face at rest; each seed differs."""
    random, heights = np.random.default_rng(seed), np.zeros(len(points))
    for middle, reach, angle in (_FOREHEAD, *_ELSEWHERE):
        angle += random.normal(0, 0.12)  # noqa: PLW2901
        place = points[:, :2] - middle - random.normal(0, 3, 2)
        across, along = (
            place @ [np.cos(angle), np.sin(angle)],
            place @ [-np.sin(angle), np.cos(angle)],
        )
        across += random.normal(0, 0.003) * along**2 + random.uniform(0, 1.2) * np.sin(
            along / random.uniform(6, 14)
        )
        period, sharpness = random.uniform(6, 14), random.uniform(0, 0.3)
        phase = 2 * np.pi * across / period + random.uniform(0, 7)
        lines = -np.cos(phase) - sharpness * np.cos(2 * phase)
        heights += (
            random.uniform(0.03, 0.06) * period * lines * np.exp(-((place / reach) ** 4).sum(1))
        )
    return (heights * (points[:, 2] > 40)).astype(np.float32)
