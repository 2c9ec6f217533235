"""Measuring the skin by flow, for one camera or two."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.camera import Camera
from recon.deform.targets import Targets
from recon.flow import tuning
from recon.flow.bank import AppearanceBank
from recon.flow.scene import FINE, LARGE, MEDIUM, Flow, SceneFlow
from recon.methods.sceneflow import FlowSettings
from recon.methods.sceneflow.evidence import FlowEvidence
from recon.observation.observer import Observation
from recon.tracking.confidence import SkinSupport
from recon.tracking.measurement import MeasurementModel, Reference, TrackedFrame, TrackerState
from recon.views import Views


class FlowMeasurement(MeasurementModel[Flow, Flow]):
    """Flow from frame to frame, and against the reference frame's texture."""

    timing_names = ("scene flow", "motion refinement")

    def __init__(self, reference: Reference, settings: FlowSettings) -> None:
        super().__init__(reference)
        model, rest, views = reference.model, reference.neutral.vertices, reference.frame.seen.views
        self._triangles, facing = model.triangles, reference.facing
        self._flow = SceneFlow(model, rest, settings.flow_spacing, tuning.ATLAS[len(views.cameras)])
        self._texture = self._flow.appearance(views, rest, facing)
        self._bank = AppearanceBank(rest, self._texture)
        # Where the pair disagrees with the mesh even here, as on hair, that is no motion.
        self._rest_offset = {
            levels.start: self._flow.find(self._texture, views, rest, facing, levels).motion
            for levels in (MEDIUM, FINE)
        }
        self.at_rest = (
            self.coarse(views, rest, facing, np.eye(3)),
            self.fine(views, rest, facing, np.eye(3)),
        )

    def motion(
        self,
        vertices: np.ndarray,
        guess: np.ndarray,
        before: Observation,
        after: Observation,
        masked: np.ndarray,
    ) -> Flow:
        """Scene flow over the pictures of both instants (§5.1)."""
        seen = before.facing(vertices, self._triangles)
        earlier = self._flow.appearance(before.views, vertices, seen, LARGE)
        facing = after.facing(guess, self._triangles) * ~masked
        flow = self._flow.find(earlier, after.views, guess, facing, LARGE)
        return replace(flow, motion=flow.motion + self._flow.anchors.on(guess - vertices))

    def coarse(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Targets:
        """Motion refinement against the reference frame's texture (§5.3), on a middle level."""
        return self._refine(views, vertices, facing, rotation, MEDIUM).targets

    def search(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Targets:
        """Flow from the coarsest level, which a change of the light biases."""
        return self._flow.find(self._texture, views, vertices, facing, LARGE).targets

    def fine(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Flow:
        """Motion refinement on the finest level."""
        return self._refine(views, vertices, facing, rotation, FINE)

    def support(self, skin: Flow) -> SkinSupport:
        """Of the skin that was seen in the reference frame."""
        known = self.at_rest[1].followed
        return SkinSupport(skin.targets[known], skin.followed[known], skin.consistency[known])

    def remember(self, views: Views, state: TrackerState, facing: np.ndarray) -> None:
        """Keep an anchor frame's texture, to be blended in when the face is near that shape."""
        seen = self._flow.appearance(views, state.vertices, facing, slice(MEDIUM.start, None))
        self._bank.add(state.vertices, seen)

    def evidence(
        self,
        frame: TrackedFrame[Flow, Flow],
        cameras: Sequence[Camera],
        world_from_rest: np.ndarray,
    ) -> FlowEvidence:
        """Both flows at the anchors."""
        rotation, skin = world_from_rest[:3, :3].T, frame.skin
        residual = skin.targets.residuals(skin.targets.anchors.on(frame.state.vertices))
        arrays = frame.motion.motion @ rotation, skin.motion @ rotation, skin.ncc, residual
        return FlowEvidence(*(array.astype(np.float16) for array in arrays))

    def _refine(
        self,
        views: Views,
        vertices: np.ndarray,
        facing: np.ndarray,
        rotation: np.ndarray,
        levels: slice,
    ) -> Flow:
        flow = self._flow.find(self._bank.near(vertices, levels), views, vertices, facing, levels)
        points = flow.targets.points - self._rest_offset[levels.start] @ rotation.T.astype("f4")
        return replace(flow, targets=replace(flow.targets, points=points))
