"""Landmarks in 3D, from views of which some may be wrong."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from calibration.camera import Camera
from calibration.errors import MienError
from calibration.triangulation import nearest_to_rays
from recon.landmarks import layout, tuning
from recon.landmarks.search import look_in_views
from recon.views import Images


@dataclass(frozen=True)
class Landmarks:
    """The face's landmarks at one instant.

    Attributes:
        pixels: (c, 468, 2) in each camera, NaN where unknown.
        placed: (c, 468) whether the operator gave the pixel.
        points: (468, 3) in the world, NaN where fewer than two cameras agree.
        residuals: (c, 468) how far each ray passes from its point, in world units.
        agreeing: (c,) whether a camera's landmarks were used.
    """

    pixels: np.ndarray
    placed: np.ndarray
    points: np.ndarray
    residuals: np.ndarray = field(metadata={"stored_as": "misses"})
    agreeing: np.ndarray

    @property
    def known(self) -> np.ndarray:
        """(468,) whether a landmark has a place in the world."""
        return np.isfinite(self.points[:, 0])


def triangulate(cameras: Sequence[Camera], found: np.ndarray, given: np.ndarray) -> Landmarks:
    """Combine (c, 468, 2) pixels from the network with those from the operator, which prevail."""
    placed = np.isfinite(given[..., 0])
    pixels = np.where(placed[..., None], given, found)
    seen = np.isfinite(pixels[..., 0])
    if ((seen.sum(0) >= 2).sum()) < tuning.FEWEST_POINTS:
        blind = [
            c.name
            for c, marks in zip(cameras, seen, strict=True)
            if marks.sum() < tuning.FEWEST_POINTS
        ]
        raise MienError(
            f"No face was found in {', '.join(blind or [c.name for c in cameras])}, and two "
            "cameras must see one. Choose a frame that shows the face (--reference), or place "
            f"the same {tuning.FEWEST_POINTS} or more points in two cameras (--landmarks)."
        )
    centres = np.array([camera.centre for camera in cameras])
    rays = np.array([c.rays(np.nan_to_num(p)) for c, p in zip(cameras, pixels, strict=True)])
    leniency = 1 + tuning.PROFILE_LENIENCY * (frontality(pixels) < tuning.PROFILE)
    agreeing = _consensus(cameras, rays, seen & (placed | ~_far_side(pixels)), leniency)
    prior = np.where(placed, tuning.PLACED_WEIGHT, seen * frontality(pixels)[:, None])
    prior *= agreeing[:, None]

    weights, usable = prior, (prior > 0).sum(0) >= 2
    for _ in range(tuning.REWEIGHTINGS):
        points = nearest_to_rays(centres, rays, weights)
        residuals = _residuals(centres, rays, points)
        outlying = (residuals / (tuning.NOISE * _size(points[usable]))) ** 2
        weights = np.where(placed, prior, prior / (1 + outlying))
    points[~usable] = np.nan
    return Landmarks(pixels, placed, points, np.where(seen & usable, residuals, np.nan), agreeing)


def with_other_views(
    cameras: Sequence[Camera], images: Images, landmarks: Landmarks, given: np.ndarray
) -> Landmarks:
    """Triangulate again, after looking where the face must be in the views that were left out."""
    near = np.array([camera.project(landmarks.points) for camera in cameras])
    others = [None if used else one for one, used in zip(images, landmarks.agreeing, strict=True)]
    found = look_in_views(others, near)[:, : layout.COUNT]
    with suppress(MienError):
        return triangulate(cameras, np.where(np.isnan(found), landmarks.pixels, found), given)
    return landmarks


def misplaced(cameras: Sequence[Camera], landmarks: Landmarks) -> list[str]:
    """The cameras that were left out although they see the face from the front."""
    frontal = frontality(landmarks.pixels) > tuning.PROFILE
    odd = np.isfinite(landmarks.pixels).any((1, 2)) & frontal & ~landmarks.agreeing
    return [camera.name for camera, out in zip(cameras, odd, strict=True) if out]


def from_one_view(cameras: Sequence[Camera], found: np.ndarray, given: np.ndarray) -> Landmarks:
    """As `triangulate`, for a single camera, which gives no points in the world."""
    placed = np.isfinite(given[..., 0])
    pixels = np.where(placed[..., None], given, found)
    if np.isfinite(pixels[..., 0]).sum() < tuning.FEWEST_POINTS:
        raise MienError(
            f"No face was found in {cameras[0].name}. Choose a frame that shows one (--reference), "
            f"or place {tuning.FEWEST_POINTS} or more points (--landmarks)."
        )
    unknown = np.full((layout.COUNT, 3), np.nan)
    return Landmarks(pixels, placed, unknown, unknown.T[:1], np.ones(1, bool))


def disagreement(cameras: Sequence[Camera], pixels: np.ndarray) -> float:
    """The median distance of the rays from where they meet, as a share of the face's size."""
    centres = np.array([camera.centre for camera in cameras])
    inner = np.delete(pixels[:, : layout.COUNT], layout.OUTLINE, axis=1)
    rays = np.array([camera.rays(own) for camera, own in zip(cameras, inner, strict=True)])
    points = nearest_to_rays(centres, rays, np.ones(rays.shape[:2]))
    return float(np.median(_residuals(centres, rays, points))) / _size(points)


def _residuals(centres: np.ndarray, rays: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(c, k) distances to the rays, which start at their cameras."""
    toward = points - centres[:, None]
    along = np.maximum((toward * rays).sum(-1, keepdims=True), 0)
    return np.linalg.norm(toward - along * rays, axis=-1)


def _size(points: np.ndarray) -> float:
    """About the face's width, whichever landmarks these are."""
    return 3 * float(np.median(np.linalg.norm(points - np.median(points, 0), axis=1))) + 1e-9


def frontality(pixels: np.ndarray) -> np.ndarray:
    """(c,) from 1 for a frontal view down towards 0 for a profile, where the network guesses."""
    right, bridge, left = pixels[:, [33, 6, 263]].transpose(1, 0, 2)
    halves = np.linalg.norm([right - bridge, left - bridge], axis=-1) + 1e-9
    return np.nan_to_num(halves.min(0) / halves.max(0), nan=1.0) ** 2


def _far_side(pixels: np.ndarray) -> np.ndarray:
    """(c, 468) whether a landmark lies behind the nose in a profile."""
    right, bridge, left = pixels[:, [33, 6, 263]].transpose(1, 0, 2)
    to_right, to_left = (np.linalg.norm(one - bridge, axis=1) for one in (right, left))
    away = np.where((to_right < to_left)[:, None], right - left, left - right)
    beyond = ((pixels - bridge[:, None]) * away[:, None]).sum(2) > 0
    return beyond & (frontality(pixels) < tuning.PROFILE)[:, None]


def _consensus(
    cameras: Sequence[Camera], rays: np.ndarray, seen: np.ndarray, leniency: np.ndarray
) -> np.ndarray:
    """(c,) the largest set of cameras whose rays meet."""
    centres = np.array([camera.centre for camera in cameras])
    inner = seen.copy()
    inner[:, layout.OUTLINE] = False
    best, least = np.zeros(len(cameras), bool), np.inf
    for pair in map(list, combinations(range(len(cameras)), 2)):
        shared = inner[pair].all(0)
        if shared.sum() < tuning.FEWEST_POINTS:
            continue
        points = nearest_to_rays(centres[pair], rays[pair][:, shared], np.ones((2, shared.sum())))
        residuals = _residuals(centres, rays[:, shared], points) / _size(points)
        typical = np.array(
            [
                np.median(m[s]) if s.any() else np.inf
                for m, s in zip(residuals, inner[:, shared], strict=True)
            ]
        )
        typical /= leniency
        cost = np.minimum(typical, tuning.VIEWS_AGREE).sum()
        if (typical[pair] < tuning.VIEWS_AGREE / 2).all() and cost < least:
            best, least = typical < tuning.VIEWS_AGREE, cost
    looking = inner.any(1)
    if best.sum() < max(2, looking.sum() / 2):
        odd = [c.name for c, out in zip(cameras, looking & ~best, strict=True) if out]
        raise MienError(
            f"The rig does not match the footage: the face as seen by {', '.join(odd)} does not "
            "meet in one place. Check that the rig is the one that filmed this take and that no "
            "two cameras' files are swapped, or calibrate again."
        )
    return best
