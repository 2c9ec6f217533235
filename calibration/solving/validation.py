"""Errors on views that the rig was not fitted to."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.spatial.distance import pdist

from calibration.camera import Camera
from calibration.solving import bundle
from calibration.solving.bundle import Estimate, Observations
from calibration.triangulation import triangulate_pixels

_FOLDS = 5


def cross_validate(
    observations: Observations, estimate: Estimate, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Leave out each fifth of the instants in turn.

    Returns what `judge` does, for all of them, and (p,) jackknife variances of the unknowns.
    """
    fold_of = np.unique(observations.instant, return_inverse=True)[1] % _FOLDS
    misses = np.full_like(observations.pixels, np.nan)

    def leave_out(fold: int) -> tuple[np.ndarray, np.ndarray]:
        held = fold_of == fold
        trained = bundle.settle(observations[~held], estimate, free, iterations=3)
        misses[held], errors = judge(observations[held], trained)
        return errors, bundle.lens_values(trained)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        lengths, values = zip(*pool.map(leave_out, np.unique(fold_of)), strict=True)
    return misses, np.concatenate(lengths), (len(values) - 1) * np.var(values, axis=0)


def judge(observations: Observations, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """How fixed cameras do on some views.

    Returns (s, k, 2) residuals once the boards alone are fitted, and the errors in millimetres
    of the distances between triangulated corners.
    """
    nothing = np.zeros(len(bundle.lens_values(estimate)), bool)
    misses = bundle.residuals(observations, bundle.adjust(observations.still, estimate, nothing, 6))
    points = _triangulated(observations, estimate.cameras)
    errors = np.concatenate([pdist(one) - pdist(observations.board.corners) for one in points])
    return misses, errors[np.isfinite(errors)]


def by_camera(observations: Observations, count: int) -> np.ndarray:
    """(c, i, k, 2) the pixels of the i instants that were observed."""
    numbers, instant = np.unique(observations.instant, return_inverse=True)
    pixels = np.full((count, len(numbers), *observations.pixels.shape[1:]), np.nan)
    pixels[observations.camera, instant] = observations.pixels
    return pixels


def rms(misses: np.ndarray) -> float:
    """Root mean square length of (..., 2) residuals, without those that are NaN."""
    squares = (misses**2).sum(-1)
    return float(np.sqrt(np.nanmean(squares))) if np.isfinite(squares).any() else np.nan


def _triangulated(observations: Observations, cameras: tuple[Camera, ...]) -> np.ndarray:
    pixels = by_camera(observations, len(cameras))
    points = triangulate_pixels(cameras, pixels.reshape(len(cameras), -1, 2))
    return points.reshape(*pixels.shape[1:3], 3)
