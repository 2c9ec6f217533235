"""Placing a known actor exactly, by the skin's own pattern."""

from dataclasses import replace

import numpy as np

from calibration import rigid
from recon.deform.expression import whole_face
from recon.deform.morphable import Fit
from recon.deform.targets import Targets
from recon.flow.scene import SceneFlow
from recon.flow.tuning import ATLAS
from recon.methods.mono import tuning
from recon.methods.mono.observation import LandmarkView
from recon.model import FaceModel
from recon.neutral.fitting import Neutral
from recon.views import cut_views, relative_to


def settle_on_texture(
    actor: FaceModel,
    texture: np.ndarray,
    neutral: Neutral,
    observation: LandmarkView,
    image: np.ndarray,
) -> Neutral:
    """Improve the pose and expression that landmarks gave, which are off by a few degrees."""
    (camera,) = relative_to([observation.camera], neutral.world_from_head)
    views = cut_views([camera], [image], neutral.vertices, neutral.pixel_size)
    scene, shapes = (
        SceneFlow(actor, actor.mean, tuning.TEXTURE_SPACING, ATLAS[1]),
        whole_face(actor, 1.0),
    )
    painted, fit = (
        scene.from_texture(texture),
        Fit(np.eye(4), np.r_[neutral.weights, np.zeros(len(actor.neck_shapes))]),
    )
    marks = replace(observation, camera=camera).targets(
        actor.landmarks, actor.landmarks.on(neutral.vertices)
    )
    for levels in tuning.TEXTURE_LEVELS:
        vertices = shapes.posed(fit)
        flow = scene.find(painted, views, vertices, views.facing(vertices, actor.triangles), levels)
        fit = shapes.fit(
            Targets.joined(
                marks.weighted(tuning.TEXTURE_LANDMARK_WEIGHT),
                flow.targets.weighted(tuning.TEXTURE_FLOW_WEIGHT),
            ),
            fit,
            tuning.TEXTURE_FIT,
        )
    if flow.followed.sum() < tuning.LEAST_RECOGNISED * (flow.ncc > 0).sum():
        return neutral
    in_head = rigid.apply(rigid.invert(fit.world_from_head), shapes.posed(fit)).astype(np.float32)
    return replace(
        neutral,
        vertices=in_head,
        world_from_head=neutral.world_from_head @ fit.world_from_head,
        weights=fit.coefficients[: len(neutral.weights)],
    )
