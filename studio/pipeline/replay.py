"""Tracking one stored frame again, to see what is too bulky to store."""

from dataclasses import dataclass

import cv2
import numpy as np

from recon.surfels.fitting import Surfels
from recon.surfels.patches import ACROSS, DOWN, SIDE
from recon.tracking.by_surfels import SurfelGauge
from recon.tracking.settings import TrackSettings
from recon.tracking.tracker import Instant, TrackedFrame
from studio.footage import Take
from studio.pipeline.stages.track import make_tracker, stored_edits, stored_face
from studio.store.result import Result


@dataclass(frozen=True)
class SurfelStory:
    """How one surfel was fitted. Patches are (12, 12) uint8, stretched to one contrast.

    Attributes:
        reference: the skin as it looked in the reference frame.
        patches: what each camera that was used shows of it, warped by the fit.
        shares: how much each of those counted.
        errors: the cost after each iteration.
    """

    reference: np.ndarray
    patches: dict[str, np.ndarray]
    shares: dict[str, float]
    errors: np.ndarray


class Replay:
    """Tracking is deterministic, so a frame comes out again just as it was stored."""

    def __init__(self, result: Result, take: Take) -> None:
        self._result, self._footage, stages = result, take.footage, result.stages
        self._reference = result.reference
        settings = TrackSettings(**stages["track"].status.settings)  # type: ignore[arg-type]
        assert take.rig is not None
        self._tracker = make_tracker(take, self._reference, stages["neutral"].output, settings)

    def frame(self, index: int) -> TrackedFrame:
        """A frame with all of its evidence."""
        if index == self._reference:
            return self._tracker.reference
        before = index + (1 if index < self._reference else -1)
        face, images = stored_face(self._result.frame(before)), self._footage.frame(before).images
        inputs = Instant(self._footage.frame(index).images, stored_edits(self._result.frame(index)))
        (frame,) = self._tracker.follow(face, images, [inputs])
        return frame

    def surfel(self, index: int, surfel: int) -> SurfelStory:
        """The story of one of a frame's surfels."""
        frame, gauge = self.frame(index), self._tracker.gauge
        assert isinstance(gauge, SurfelGauge) and isinstance(frame.skin, Surfels)  # noqa: PT018
        found, patches = frame.skin.solution, gauge.skin.patches
        offsets, axes = found.offsets[surfel], found.axes[surfel]
        texels = np.einsum(
            "tk,tkc->tc", patches.weights[surfel], frame.skin.start[patches.corners[surfel]]
        )
        texels += offsets[:3] @ axes + np.outer(offsets[3] * ACROSS + offsets[4] * DOWN, axes[2])
        places = frame.views.project(texels)[:, None, :, :2].copy()
        mask, names = patches.mask[surfel] > 0, self._footage.names
        used = np.flatnonzero(found.shares[surfel])
        seen = (
            cv2.remap(frame.views.pyramid[0][v], places[v], None, cv2.INTER_LINEAR)[0] for v in used
        )
        return SurfelStory(
            _stretched(gauge.skin.appearance[surfel], mask),
            {names[view]: _stretched(patch, mask) for view, patch in zip(used, seen, strict=True)},
            {names[view]: float(found.shares[surfel, view]) for view in used},
            found.errors[surfel][np.isfinite(found.errors[surfel])].astype(float),
        )


def _stretched(patch: np.ndarray, mask: np.ndarray) -> np.ndarray:
    ramps = np.c_[np.ones(len(patch)), ACROSS, DOWN]
    detail = patch - ramps @ np.linalg.lstsq(ramps[mask], patch[mask])[0]
    grey = 128 + 50 * detail / (detail[mask].std() + 1e-9)
    return (grey * mask).clip(0, 255).astype(np.uint8).reshape(SIDE, SIDE)
