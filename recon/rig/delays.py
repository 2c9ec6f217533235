"""Whole frames of delay between cameras, from the motion of the landmarks alone."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from recon.landmarks import layout
from recon.rig import tuning


def whole_delays(pixels: np.ndarray) -> np.ndarray:
    """(c,) frames against the first camera, from (f, c, 468, 2) landmarks or NaN, frame by frame.

    Two views of one instant obey an epipolar constraint, which is nearly linear for a small face.
    So each delay is the one with the largest canonical correlation; it needs no calibration.
    """
    some = np.r_[layout.FEATURES, layout.BROWS.ravel(), layout.BARE, layout.JAW_LINE]
    motions = [_quick_part(own[:, some]) for own in pixels.swapaxes(0, 1)]
    most = len(pixels) - max(len(pixels) // 3, tuning.LEAST_OVERLAP)
    lags, delays = np.arange(-most, most + 1), np.zeros(len(motions), int)
    for view, own in enumerate(motions[1:] if most > 0 else (), 1):
        left = np.array([_unexplained(motions[0], own, lag) for lag in lags.tolist()])
        if left.min() < min(tuning.CLEARLY_IN_STEP * left[most], tuning.MOST_UNEXPLAINED):
            delays[view] = lags[left.argmin()]
    return delays


def _quick_part(pixels: np.ndarray) -> np.ndarray:
    """(f, k, 2) less each landmark's slow drift, which would match at any delay."""
    seen = np.isfinite(pixels)
    sums, counts = (
        uniform_filter1d(one, tuning.DRIFT_FRAMES, 0) for one in (np.nan_to_num(pixels), 1.0 * seen)
    )
    return pixels - sums / counts.clip(1e-6)


def _unexplained(first: np.ndarray, other: np.ndarray, lag: int) -> float:
    """1 − r² if the other's frame i shows the first's i + lag; a short overlap counts for less."""
    count = len(first) - abs(lag)
    both = np.concatenate([first[max(lag, 0) :][:count], other[max(-lag, 0) :][:count]], axis=2)
    both = both[np.isfinite(both).all((1, 2))]
    if len(both) < tuning.LEAST_OVERLAP:
        return 1.0
    products = np.cov(both.reshape(-1, 4).T) + 1e-6 * np.eye(4)
    ahead = np.linalg.solve(products[:2, :2], products[:2, 2:])
    back = np.linalg.solve(products[2:, 2:], products[2:, :2])
    explained = np.linalg.eigvals(ahead @ back).real.max()
    return float(min((1 - explained) * len(first) / len(both), 1))
