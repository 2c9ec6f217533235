"""Bundle adjustment on points of unknown place, such as spots of skin, with each camera's delay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.solving.bundle import PER_CAMERA, SHIFT, camera_slopes, stepped_camera
from calibration.triangulation import triangulate_pixels

DELAY, UNKNOWNS = PER_CAMERA, PER_CAMERA + 1  # after those of `bundle`

_CAUCHY = 2.5  # standard deviations at which an observation counts half
_FREEDOM = 2.0  # of the Student's t prior, whose long tail lets one camera be far out
_SETTLED = 0.003  # pixels
_POINT_DAMPING = 1e-4  # of a point's mean information


@dataclass(frozen=True)
class Tracks:
    """k points as c cameras saw them.

    Attributes:
        pixels: (c, k, 2), NaN where unseen.
        whitening: (c, k, 2, 2) whose square is each pixel's information.
        motion: (c, k, 2) pixels a frame.
        shares: (k,) of an independent measurement that each point is worth.
    """

    pixels: np.ndarray
    whitening: np.ndarray
    motion: np.ndarray
    shares: np.ndarray

    @staticmethod
    def joined(parts: Sequence[Tracks]) -> Tracks:
        """Their points in order, without those that fewer than two cameras saw."""
        *seen, shares = ([getattr(one, own.name) for one in parts] for own in fields(Tracks))
        pixels, whitening, motion = (np.concatenate(one, axis=1) for one in seen)
        tracks = Tracks(pixels, whitening, motion, np.concatenate(shares))
        return tracks[np.isfinite(pixels[..., 0]).sum(0) >= 2]

    def __getitem__(self, chosen: slice | np.ndarray) -> Tracks:
        pixels, whitening, motion = self.pixels, self.whitening, self.motion
        return Tracks(
            pixels[:, chosen], whitening[:, chosen], motion[:, chosen], self.shares[chosen]
        )

    def at(self, delays: np.ndarray) -> np.ndarray:
        """(c, k, 2) the pixels at one instant, for pictures taken (c,) frames after it."""
        return self.pixels - delays[:, None, None] * self.motion


@dataclass(frozen=True)
class Adjusted:
    """The outcome.

    Attributes:
        changes: (c, UNKNOWNS) since the start; the delays are in frames.
        covariance: (c UNKNOWNS, c UNKNOWNS) of those.
        points: (k, 3).
        residuals: (c, k) in standard deviations; NaN where unseen.
        errors: the same in pixels.
    """

    cameras: tuple[Camera, ...]
    changes: np.ndarray
    covariance: np.ndarray
    points: np.ndarray
    residuals: np.ndarray
    errors: np.ndarray

    @property
    def delays(self) -> np.ndarray:
        """(c,) frames by which each camera's pictures were taken after the instant."""
        return self.changes[:, DELAY]

    @property
    def sigmas(self) -> np.ndarray:
        """(c, UNKNOWNS) standard deviations."""
        return np.sqrt(self.covariance.diagonal()).reshape(self.changes.shape)


def adjust_structure(
    cameras: Sequence[Camera], tracks: Tracks, sigmas: np.ndarray, iterations: int = 12
) -> Adjusted:
    """Iteratively reweighted Gauss-Newton, with the points eliminated by the Schur complement.

    With θ a camera's changes and δ its delay, it minimises

        Σ share Cauchy(|W (project(X) + δ motion − pixel)|) + Σ Student(θ / sigmas)

    with Cauchy's loss at the residuals' own scale. A zero among the (c, UNKNOWNS) `sigmas` holds
    an unknown. The prior also holds the world and the scale.
    """
    changes, free = np.zeros(sigmas.shape), sigmas.ravel() > 0
    points, doubts = triangulate_pixels(cameras, tracks.pixels), sigmas**2
    for done in range(iterations):
        rows, residuals = _whitened(cameras, tracks, points, changes[:, DELAY])
        reduced, following = _reduced(rows)
        precision = _prior(changes, doubts, sigmas).ravel()
        matrix = (reduced[:-1, :-1] + np.diag(precision))[np.ix_(free, free)]
        scale = np.outer(*[matrix.diagonal() ** -0.5] * 2)
        covariance = np.zeros((len(free), len(free)))
        covariance[np.ix_(free, free)] = np.linalg.inv(matrix * scale) * scale
        step = -covariance @ (reduced[:-1, -1] + precision * changes.ravel())
        points = points - following @ np.r_[step, 1]
        steps, doubts = step.reshape(sigmas.shape), covariance.diagonal().reshape(sigmas.shape)
        cameras, changes = list(map(stepped_camera, cameras, steps)), changes + steps
        if done and step @ reduced[:-1, :-1] @ step < _SETTLED:
            break
    errors = [camera.project(points) for camera in cameras] - tracks.at(changes[:, DELAY])
    return Adjusted(
        tuple(cameras), changes, covariance, points, residuals, np.linalg.norm(errors, axis=2)
    )


def _prior(changes: np.ndarray, doubts: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """(c, UNKNOWNS) precisions. A camera that has moved in one way is let move in the others."""
    precision = np.divide(1, sigmas**2, np.zeros(sigmas.shape), where=sigmas > 0)
    squares = ((changes**2 + doubts) * precision)[:, :DELAY].sum(1, keepdims=True)
    count = (sigmas[:, :DELAY] > 0).sum(1, keepdims=True)
    precision[:, :DELAY] *= (_FREEDOM + count) / (_FREEDOM + squares)
    return precision


def _whitened(
    cameras: Sequence[Camera], tracks: Tracks, points: np.ndarray, delays: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(c, k, 2, 3 + UNKNOWNS + 1) slopes by point and camera, and residuals; and their lengths."""
    rows = np.zeros((*tracks.pixels.shape, 3 + UNKNOWNS + 1))
    for own, camera, pixels in zip(rows, cameras, tracks.at(delays), strict=True):
        seen = np.isfinite(pixels[:, 0])
        if seen.any():
            slopes = camera_slopes(camera, rigid.apply(camera.camera_from_world, points[seen]))
            own[seen, :, :-2] = np.concatenate([slopes[..., SHIFT] @ camera.rotation, slopes], 2)
        own[:, :, -1] = camera.project(points) - pixels
    rows[..., -2] = tracks.motion
    rows = tracks.whitening @ rows
    residuals = np.linalg.norm(rows[..., -1], axis=2)
    scale = max(np.nanmedian(residuals), 1.0) if np.isfinite(residuals).any() else 1.0
    weights = tracks.shares / (scale**2 + (residuals / _CAUCHY) ** 2)
    return np.nan_to_num(rows * np.sqrt(weights)[..., None, None]), residuals


def _reduced(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cameras' normal equations, the gradient last; and (k, 3, p + 1) how the points follow."""
    count, size = len(rows), len(rows) * UNKNOWNS
    products = rows[..., :3].mT @ rows
    blocks = products[..., :3].sum(0)
    blocks += (_POINT_DAMPING * np.trace(blocks, 0, 1, 2)[:, None, None] + 1e-12) * np.eye(3)
    links = products[..., 3:-1].transpose(1, 2, 0, 3).reshape(-1, 3, size)
    links = np.concatenate([links, products[..., -1:].sum(0)], axis=2)
    following = np.linalg.inv(blocks) @ links
    reduced = -links.reshape(-1, size + 1).T @ following.reshape(-1, size + 1)
    for index, own in enumerate(rows[..., 3:].reshape(count, -1, UNKNOWNS + 1)):
        columns = np.r_[index * UNKNOWNS : (index + 1) * UNKNOWNS, size]
        reduced[np.ix_(columns, columns)] += own.T @ own
    return reduced, following
