"""Placing a known actor exactly, by the skin's own pattern."""

from dataclasses import replace

import numpy as np

from calibration import rigid
from recon.deform.morphable import Fit
from recon.deform.targets import Targets
from recon.flow.scene import SceneFlow
from recon.model import FaceModel
from recon.mono.observation import Observation
from recon.neutral.fitting import Neutral, whole_face
from recon.views import cut_views, relative_to

_LEVELS = (slice(1, 3), slice(2, 3), slice(2, 4), slice(2, 4), slice(3, 4), slice(3, 4))
_SPACING, _TEXELS = 4.0, 288
_FLOW_TRUST = 0.3
_LEAST_RECOGNISED = 0.3  # of the skin in view; with other make-up, the landmarks' fit stands


def settle_on_texture(
    actor: FaceModel,
    texture: np.ndarray,
    neutral: Neutral,
    observation: Observation,
    image: np.ndarray,
) -> Neutral:
    """Improve the pose and expression that landmarks gave, which are off by a few degrees."""
    (camera,) = relative_to([observation.camera], neutral.world_from_head)
    views = cut_views([camera], [image], neutral.vertices, neutral.pixel_size)
    scene, shapes = SceneFlow(actor, actor.mean, _SPACING, _TEXELS), whole_face(actor, 1.0)
    painted, fit = scene.painted(texture), Fit(np.eye(4), neutral.weights)
    marks = replace(observation, camera=camera).targets(
        actor.landmarks, actor.landmarks.on(neutral.vertices)
    )
    for levels in _LEVELS:
        vertices = shapes.posed(fit)
        flow = scene.find(painted, views, vertices, views.facing(vertices, actor.triangles), levels)
        fit = shapes.fit(
            Targets.joined(marks.weighted(0.1), flow.targets.weighted(_FLOW_TRUST)), fit, (2.0, 0.5)
        )
    if flow.followed.sum() < _LEAST_RECOGNISED * (flow.likeness > 0).sum():
        return neutral
    in_head = rigid.apply(rigid.invert(fit.world_from_head), shapes.posed(fit)).astype(np.float32)
    return replace(
        neutral,
        vertices=in_head,
        world_from_head=neutral.world_from_head @ fit.world_from_head,
        weights=fit.coefficients,
    )
