"""Scene flow predicts, and flow against the textured mesh measures (Valgaerts et al. 2012, §5)."""

from dataclasses import replace

import numpy as np

from recon.deform.targets import Targets
from recon.flow.scene import FINE, LARGE, MEDIUM, Flow, SceneFlow
from recon.model import FaceModel
from recon.tracking.confidence import judge
from recon.tracking.settings import TrackSettings
from recon.views import Views

_TEXELS = {1: 288, 2: 384}  # a pair needs finer flow, since it measures depth with it


class FlowGauge:
    """A `Gauge` for one camera or two."""

    parts = ("scene flow", "motion refinement")

    def __init__(
        self, model: FaceModel, rest: np.ndarray, views: Views, settings: TrackSettings
    ) -> None:
        self._triangles, self._flow = (
            model.triangles,
            SceneFlow(model, rest, settings.flow_spacing, _TEXELS[len(views.cameras)]),
        )
        facing = views.facing(rest, model.triangles)
        self._texture = self._flow.look(views, rest, facing)
        # Where the pair disagrees with the mesh even here, as on hair, that is no motion.
        self._relief = {
            levels.start: self._flow.find(self._texture, views, rest, facing, levels).motion
            for levels in (MEDIUM, FINE)
        }
        self.at_rest = (
            self.coarse(views, rest, facing, np.eye(3)),
            self.fine(views, rest, facing, np.eye(3)),
        )

    def motion(
        self, vertices: np.ndarray, before: Views, after: Views, masked: np.ndarray
    ) -> tuple[Flow, Targets]:
        """Over the pictures of both instants (§5.1)."""
        earlier = self._flow.look(before, vertices, before.facing(vertices, self._triangles), LARGE)
        facing = after.facing(vertices, self._triangles) * ~masked
        flow = self._flow.find(earlier, after, vertices, facing, LARGE)
        return flow, flow.targets

    def coarse(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, turn: np.ndarray
    ) -> Targets:
        """Against the reference frame's texture (§5.3)."""
        return self._refine(views, vertices, facing, turn, MEDIUM).targets

    def search(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, turn: np.ndarray
    ) -> Targets:
        """From the coarsest level, which a change of the light biases."""
        return self._flow.find(self._texture, views, vertices, facing, LARGE).targets

    def fine(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, turn: np.ndarray
    ) -> Flow:
        """As `coarse`, on the finest level."""
        return self._refine(views, vertices, facing, turn, FINE)

    def confidence(self, found: Flow, vertices: np.ndarray) -> float:
        """By the skin that was seen in the reference frame."""
        known = self.at_rest[1].followed
        return judge(found.targets[known], found.followed[known], found.likeness[known], vertices)

    def _refine(
        self,
        views: Views,
        vertices: np.ndarray,
        facing: np.ndarray,
        turn: np.ndarray,
        levels: slice,
    ) -> Flow:
        flow = self._flow.find(self._texture, views, vertices, facing, levels)
        points = flow.targets.points - self._relief[levels.start] @ turn.T.astype(np.float32)
        return replace(flow, targets=replace(flow.targets, points=points))
