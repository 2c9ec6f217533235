"""Reading one instant's pictures, given roughly where the face is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.kernels import parallel_map
from recon.landmarks import layout
from recon.landmarks.networks import Picture
from recon.landmarks.search import refine_landmarks
from recon.landmarks.tuning import PRESENT_WHERE_EXPECTED
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import unit
from recon.mesh.queries import scatter
from recon.model import FaceModel
from recon.observation import tuning
from recon.observation.contours import Contours, find_contours
from recon.observation.occlusion import LandmarkVisibility
from recon.observation.skin import fill_in, segment_skin
from recon.small_systems import meet_rays
from recon.views import Images, Views, cut_views, from_footage

_ROI_SPACING = 20.0  # mm


@dataclass(frozen=True)
class Observation:
    """One instant in c views; pixels are those of the close-ups.

    Attributes:
        views: in whose grey pictures whatever does not move with the face is filled in.
        landmarks: (c, 478, 2); where a view has no weight, as the others place them.
        weights: (c, 468) from 0 to 1, how well the network saw each there.
        bare: (c, h, w) uint8, as `SkinMask` has it.
        attached: likewise.
    """

    views: Views
    landmarks: np.ndarray
    weights: np.ndarray
    contours: Contours
    bare: np.ndarray
    attached: np.ndarray

    @cached_property
    def rays(self) -> np.ndarray:
        """(c, 468, 3) the lines of sight to the landmarks."""
        return self.views.rays(self.landmarks[:, : layout.COUNT])

    def facing(self, vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        """As `Views.facing`, and 0 too where something else covers a vertex."""
        return self.views.facing(vertices, triangles) * (self.sample(self.attached, vertices) > 0.5)

    def sample(self, masks: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(c, k) from 0 to 1, what (c, h, w) uint8 masks hold where (k, 3) points appear."""
        places = np.ascontiguousarray(self.views.project(points)[:, None, :, :2])
        seen = [
            cv2.remap(m, own, None, cv2.INTER_LINEAR)[0]
            for m, own in zip(masks, places, strict=True)
        ]
        return np.array(seen) * np.float32(1 / 255)


class Observer:
    """For one rig. A region of interest is (k, 3) points on the face, its landmarks first.

    Skin is segmented at half the resolution, if its pixels then stay within `mask_pixel` mm.
    """

    def __init__(
        self, model: FaceModel, cameras: Sequence[Camera], pixel_size: float, mask_pixel: float = 0
    ) -> None:
        self._halved = 2 * pixel_size <= mask_pixel
        self._cameras, self._pixel_size = cameras, pixel_size
        self._outline = Anchors.joined(
            model.landmarks, scatter(model.mean, model.triangles, _ROI_SPACING)
        )
        self._average, self._normals = (
            model.landmarks.on(one) for one in (model.mean, model.broad_normals)
        )
        self._visibility = LandmarkVisibility(self._average)

    def roi(self, vertices: np.ndarray) -> np.ndarray:
        """The region of interest around (n, 3) `vertices`."""
        return self._outline.on(vertices)

    def observe(
        self,
        images: Images,
        roi: np.ndarray,
        found: np.ndarray | None = None,
        most_views: int = tuning.MOST_VIEWS,
    ) -> Observation:
        """From grey or RGB images, and any (c, 478, 2) pixels that were `found` in them already."""
        views, near = cut_views(self._cameras, images, roi, self._pixel_size), roi[: layout.COUNT]
        rotation = rigid.align(self._average, near)[:3, :3]
        toward = unit(views.centres[:, None] - near)
        facing = (toward * (self._normals @ rotation.T)).sum(2)
        if found is None:
            found = self._detect(images, near, toward.mean(1) @ rotation[:, 2], most_views)
        pixels = from_footage(views, self._cameras, found)
        seen = np.isfinite(pixels[..., 0]) & views.contain(np.nan_to_num(pixels))
        weights = seen[:, : layout.COUNT] * np.interp(facing, tuning.LANDMARK_FACING, (0, 1))
        visible = self._visibility.by_agreement(views, pixels, weights.any(1))
        marks, contours = _place(views, pixels, near, weights, visible, facing)
        shown = self._visibility.by_contrast(contours)
        if ((shown < 0.5) & (weights > 0.5)).any():
            marks, contours = _place(views, pixels, near, weights, visible * shown, facing)
            weights = weights * shown
        pixels, weights = marks, weights * visible

        def segment(view: int) -> tuple[np.ndarray, ...]:
            if images[view] is None:
                return (np.zeros(views.grey.shape[1:], np.uint8),) * 2
            outlines, colour = contours.outlines(view), views.colour[view]
            mask = segment_skin(
                colour, pixels[view], facing[view] > 0.5, outlines, views.pixel_size, self._halved
            )
            fill_in(views.grey[view], mask.attached)
            return mask.bare, mask.attached

        bare, attached = map(np.array, zip(*parallel_map(segment, len(images)), strict=True))
        return Observation(views, pixels, weights, contours, bare, attached)

    def _detect(
        self, images: Images, near: np.ndarray, frontal: np.ndarray, most: int
    ) -> np.ndarray:
        """(c, 478, 2) pixels in the footage of the views that see the face best, and else NaN."""
        found = np.full((len(images), layout.WITH_IRISES, 2), np.nan)
        usable = [
            v
            for v in np.argsort(-frontal)
            if images[v] is not None and frontal[v] > tuning.LEAST_FRONTAL
        ]

        def detect(rank: int) -> None:
            view = usable[rank]
            pixels, presence = refine_landmarks(
                Picture(images[view]), self._cameras[view].project(near)
            )
            if presence > PRESENT_WHERE_EXPECTED:
                found[view] = pixels

        parallel_map(detect, min(len(usable), most))
        return found


def _place(
    views: Views,
    pixels: np.ndarray,
    near: np.ndarray,
    weights: np.ndarray,
    visible: np.ndarray,
    facing: np.ndarray,
) -> tuple[np.ndarray, Contours]:
    """Landmarks and contours in every view. Where one has none, the rest and `near` give them."""
    weights = weights * visible
    rays = views.rays(np.nan_to_num(pixels[:, : layout.COUNT]))
    shifts, _ = meet_rays(rays, weights, views.centres[:, None] - near, tuning.LAG_WEIGHT)
    beside = np.r_[: layout.COUNT, layout.ABOVE_IRISES.repeat(5)]
    projected = views.project((near + shifts)[beside])[..., :2]
    pixels = projected + visible[:, beside, None] * np.nan_to_num(pixels - projected)
    borrowed = tuning.BORROWED_WEIGHT * visible * np.interp(facing, tuning.LANDMARK_FACING, (0, 1))
    borrowed *= (weights.sum(0) > 1) * views.contain(pixels[:, : layout.COUNT])
    return pixels, find_contours(views, pixels, np.maximum(weights, borrowed))
