"""The whole calibration, from observations to cameras in an upright world."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.solving import bundle, lenses
from calibration.solving.bundle import LENS, PER_CAMERA, POSE, Estimate, Observations
from calibration.solving.chain import chain
from calibration.solving.validation import cross_validate, rms

_OUTLYING_VIEW = 4.0  # times the median view's error
_OUTLYING_CORNER = 8.0  # times the median corner's
_NEVER_OUTLYING = 0.5  # pixels


@dataclass(frozen=True)
class Solution:
    """A calibration and the evidence on it.

    Attributes:
        estimate: the cameras and boards.
        used: the observations that it was fitted to.
        kept: (s,) which of those given they are.
        misses: their residuals in pixels.
        held_out: the same, when each was left out of the fit.
        length_errors: millimetres, of distances on the board in views that were left out.
        deviations: (c, 9) standard deviations of the lenses' terms; zero for one that was held.
    """

    estimate: Estimate
    used: Observations
    kept: np.ndarray
    misses: np.ndarray
    held_out: np.ndarray
    length_errors: np.ndarray
    deviations: np.ndarray


def solve(
    observations: Observations, sizes: Mapping[str, tuple[int, int]], known: Mapping[str, Camera]
) -> Solution:
    """Zhang's method, poses chained over the overlaps, then one bundle adjustment of everything.

    The lenses of the `known` cameras are kept as they are.
    """
    cameras = tuple(
        known.get(name) or lenses.first_lens(name, size, observations[observations.camera == index])
        for index, (name, size) in enumerate(sizes.items())
    )
    observations, estimate, kept = chain(observations, cameras)
    simple, free = (_unknowns(sizes, known, simple) for simple in (True, False))
    for unknowns in (simple, free):
        estimate = bundle.adjust(observations[kept].still, estimate, unknowns)
    observations, kept = _without_outliers(observations, estimate, kept)
    used = observations[kept]
    estimate, free = lenses.simplified(used, bundle.adjust(used, estimate, free), free)
    estimate = bundle.adjust(used, estimate, free)

    held_out, length_errors, variances = cross_validate(used, estimate, free)
    # The formal figure assumes independent errors, and the jackknife misses what no view fixes.
    variances = np.maximum(variances, bundle.covariance(used, estimate, free).diagonal()) * free
    deviations = np.sqrt(variances[: -bundle.BEND_TERMS]).reshape(-1, PER_CAMERA)[:, LENS]
    estimate = bundle.settle(used, estimate, free)
    misses = bundle.residuals(used, estimate)
    return Solution(
        _upright(estimate, used), used, kept, misses, held_out, length_errors, deviations
    )


def _unknowns(sizes: Mapping[str, object], known: Mapping[str, Camera], simple: bool) -> np.ndarray:
    free = np.ones((len(sizes), PER_CAMERA), bool)
    free[0, POSE] = False
    free[:, [bundle.ASPECT, bundle.K2, bundle.P1, bundle.P2, bundle.K3]] = not simple
    free[[name in known for name in sizes], LENS] = False
    return np.r_[free.ravel(), [not simple] * bundle.BEND_TERMS]


def _without_outliers(
    observations: Observations, estimate: Estimate, kept: np.ndarray
) -> tuple[Observations, np.ndarray]:
    misses, pixels = bundle.residuals(observations, estimate), observations.pixels.copy()
    corners = np.linalg.norm(misses, axis=-1)
    kept = kept.copy()
    for camera in np.unique(observations.camera):
        own = np.flatnonzero(observations.camera == camera)
        limit = max(_OUTLYING_CORNER * np.nanmedian(corners[own]), 2 * _NEVER_OUTLYING)
        stray = (corners[own] > limit) & (np.nanmedian(corners[own], 1) < limit / 3)[:, None]
        pixels[own] = np.where(stray[..., None], np.nan, pixels[own])
        views = np.array([rms(one) for one in np.where(stray[..., None], np.nan, misses[own])])
        kept[own] &= views < max(_OUTLYING_VIEW * np.median(views), _NEVER_OUTLYING)
    return replace(observations, pixels=pixels), kept


def _upright(estimate: Estimate, used: Observations) -> Estimate:
    """Put the origin where the board was held, y up as the cameras have it, and z towards them."""
    rotations = np.array([camera.rotation for camera in estimate.cameras])
    # The first camera breaks the tie in a ring, or where half of the cameras hang upside down.
    _, down, forward = rotations.mean(0) + 0.01 * rotations[0]
    up = -down / np.linalg.norm(down)
    right = np.cross(forward, up)
    right /= np.linalg.norm(right)
    origin = np.median(estimate.world_from_board[used.instant, :3, 3], axis=0)
    old_from_new = rigid.compose(np.c_[right, up, np.cross(right, up)], origin)
    cameras = (
        replace(c, camera_from_world=c.camera_from_world @ old_from_new) for c in estimate.cameras
    )
    boards = rigid.invert(old_from_new) @ estimate.world_from_board
    return Estimate(tuple(cameras), boards, estimate.bend)
