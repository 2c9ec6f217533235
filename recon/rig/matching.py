"""The same spots of skin in every view, matched freely in two dimensions, which surfels are not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.solving.structure import Tracks
from recon.kernels import parallel_map
from recon.landmarks import layout
from recon.mesh.queries import scatter
from recon.model import FaceModel
from recon.rig import tuning
from recon.surfels.patches import ACROSS, DOWN, lay_patches
from recon.views import Images, Views, cut_views, from_footage, to_footage

_RAMPS = np.array([np.ones_like(ACROSS), ACROSS, DOWN])


@dataclass(frozen=True)
class Instant:
    """One frame's grey pictures, with (c, 468, 2) `landmarks` or NaN, and those around it.

    Attributes:
        neighbours: pictures by how many frames later they are.
    """

    images: Images
    landmarks: np.ndarray
    neighbours: Mapping[int, Images]


@dataclass(frozen=True)
class Matches:
    """The `tracks` of the patches that matched, and the mean `ncc` of all that were tried.

    Attributes:
        camera_ncc: (c,) that of the pairs of patches of which a camera has one.
    """

    tracks: Tracks
    ncc: float
    camera_ncc: np.ndarray


class SkinMatcher:
    """For one model, in close-ups of `pixel_size` mm."""

    def __init__(self, model: FaceModel, pixel_size: float) -> None:
        self._model, self._pixel_size = model, max(pixel_size, tuning.FINEST_TEXEL)
        spots = scatter(model.mean, model.triangles, max(tuning.SPOT_SPACING, 4 * pixel_size))
        spots = spots[~model.regions["neck"][spots.corners[:, 0]]]
        self._patches = lay_patches(model.mean, model.triangles, spots, self._pixel_size)
        # Light changes slowly across a patch, and differently in each view.
        self._ramps = np.linalg.qr(self._patches.mask[..., None] * _RAMPS.T).Q

    def match(self, cameras: Sequence[Camera], instant: Instant, vertices: np.ndarray) -> Matches:
        """For a mesh that is within a few millimetres of the skin, in the cameras' world."""
        patches, views = (
            self._patches,
            cut_views(cameras, instant.images, vertices, self._pixel_size),
        )
        facing = views.facing(vertices, self._model.triangles)[:, patches.corners[:, ::13, 0]]
        facing = np.where(facing.min(2) > 0, facing.mean(2), 0)
        middles = views.project(patches.anchors.on(vertices))[..., :2]
        texels = np.einsum("ktj,ktjc->ktc", patches.weights, vertices[patches.corners])
        spans = views.project(texels.reshape(-1, 3))[..., :2].reshape(
            len(cameras), len(patches), -1, 2
        )
        spans -= middles[:, :, None]
        middles += self._offsets(views, cameras, instant.landmarks, vertices)[:, None]

        first, spot = facing.argmax(0), np.arange(len(patches))
        seen = facing > tuning.LEAST_FACING
        seen[first, spot] = False
        for level in range(views.level_for(tuning.COARSEST_TEXEL), -1, -1):
            information, ncc = self._align(views, level, middles, spans, first, seen)
        consistency = float(ncc.sum() / max(seen.sum(), 1))
        sums, counts = (
            one.sum(1) + np.bincount(first, one.sum(0), len(cameras)) for one in (ncc, seen)
        )
        seen &= (ncc > tuning.LEAST_NCC) & views.contain(middles)
        information[first, spot] = (information * seen[..., None, None]).sum(0) / (
            seen.sum(0) + 1e-9
        )[:, None, None]
        seen[first, spot] = True

        pixels = np.where(seen[..., None], to_footage(views, cameras, middles), np.nan)
        enlarged = [
            c.focal / window.focal for c, window in zip(cameras, views.cameras, strict=True)
        ]
        whitening = np.linalg.cholesky(information + 1e-6 * np.eye(2)).mT / np.reshape(
            enlarged, (-1, 1, 1, 1)
        )
        motion = motion_of(
            views, cameras, instant, vertices, np.where(seen[..., None], middles, np.nan)
        )
        pixels[np.isnan(motion)] = np.nan
        shares = np.full(len(patches), tuning.SPOT_SHARE)
        tracks = Tracks(pixels, whitening, np.nan_to_num(motion), shares)
        return Matches(tracks, consistency, sums / counts.clip(1))

    def _offsets(
        self, views: Views, cameras: Sequence[Camera], landmarks: np.ndarray, vertices: np.ndarray
    ) -> np.ndarray:
        """(c, 2) pixels by which each view's landmarks lie beside the mesh's."""
        expected = views.project(self._model.landmarks.on(vertices))[..., :2]
        offsets = (from_footage(views, cameras, landmarks) - expected)[:, layout.FEATURES]
        return np.median(np.nan_to_num(offsets), axis=1)

    def _align(
        self,
        views: Views,
        level: int,
        middles: np.ndarray,
        spans: np.ndarray,
        first: np.ndarray,
        seen: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move each `seen` patch onto the `first` view's by Lucas-Kanade, in place.

        Returns (c, k, 2, 2) the information of each match, and (c, k) its correlation.
        """
        pictures = [
            cv2.merge([one, *(cv2.Sobel(one, -1, x, 1 - x, ksize=1, scale=0.5) for x in (1, 0))])
            for one in views.pyramid[level]
        ]

        def sample(view: int, spots: np.ndarray) -> np.ndarray:
            """(k, t, 3) the patches at unit length, and their slopes."""
            places = middles[view, spots, None] / np.float32(2**level) + spans[view, spots]
            values = cv2.remap(
                pictures[view], places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
            )
            values *= self._patches.mask[spots, :, None]
            values -= self._ramps[spots] @ (self._ramps[spots].mT @ values)
            return values / (np.linalg.norm(values[..., :1], axis=1, keepdims=True) + 1e-3)

        templates = np.zeros((*spans.shape[1:3], 3), np.float32)
        for view in np.unique(first):
            templates[first == view] = sample(view, np.flatnonzero(first == view))
        information, ncc = np.zeros((*seen.shape, 2, 2)), np.zeros(seen.shape)

        def align(view: int) -> None:
            if not len(spots := np.flatnonzero(seen[view])):
                return
            template = templates[spots, :, :1]
            for _ in range(tuning.MATCH_STEPS):
                values = sample(view, spots)
                match, slopes = (values[..., :1] * template).sum(1, keepdims=True), values[..., 1:]
                curvature = slopes.mT @ slopes
                damped = (
                    curvature
                    + 0.01 * np.trace(curvature, 0, 1, 2)[:, None, None] * np.eye(2)
                    + 1e-9 * np.eye(2)
                )
                step = np.linalg.solve(
                    damped,
                    slopes.mT
                    @ (template / match.clip(0.5) - values[..., :1] * match / match.clip(0.5)),
                )
                middles[view, spots] += 2**level * step[..., 0].clip(
                    -tuning.LONGEST_STEP, tuning.LONGEST_STEP
                )
            samples = self._patches.mask[spots].sum(1)[:, None, None] / tuning.TEXELS_PER_SAMPLE
            own = samples * curvature * match.clip(0) / (2 * (1.001 - match))
            information[view, spots] = np.linalg.solve(
                np.eye(2) + tuning.BEST_PRECISION**2 * own, own
            )
            ncc[view, spots] = match[:, 0, 0] * (np.abs(step).max((1, 2)) < tuning.LONGEST_STEP / 2)

        parallel_map(align, len(pictures))
        return information, ncc


def motion_of(
    views: Views, cameras: Sequence[Camera], instant: Instant, face: np.ndarray, pixels: np.ndarray
) -> np.ndarray:
    """(c, k, 2) pixels of the footage a frame, at (c, k, 2) of the close-ups; NaN if unknown."""
    moved, frames = np.zeros(pixels.shape), np.zeros((len(cameras), 1, 1))
    for step, images in instant.neighbours.items():
        other = cut_views(cameras, images, face, views.pixel_size)
        there = np.array([_flow(*one) for one in zip(views.grey, other.grey, pixels, strict=True)])
        filmed = np.array([one is not None for one in images])
        shifts = to_footage(views, cameras, there) - to_footage(views, cameras, pixels)
        moved[filmed] += step * shifts[filmed]
        frames[filmed] += step**2
    return moved / frames.clip(1)


def _flow(before: np.ndarray, after: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    known, there = np.isfinite(pixels[:, 0]), np.full(pixels.shape, np.nan, np.float32)
    if known.any():
        before, after = (
            cv2.convertScaleAbs(one, alpha=128 / (one.mean() + 1)) for one in (before, after)
        )
        options = {
            "winSize": tuning.FLOW_WINDOW,
            "maxLevel": tuning.FLOW_LEVELS,
            "minEigThreshold": 1e-6,
        }
        found, sound, _ = cv2.calcOpticalFlowPyrLK(
            before, after, pixels[known].astype("f4"), None, **options
        )
        there[known] = np.where(sound > 0, found, np.nan)
    return there
