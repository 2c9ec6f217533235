"""Fit the mesh to the reference frame."""

from dataclasses import fields

import numpy as np

from calibration import rigid
from recon import model as face_model
from recon.landmarks.triangulation import Landmarks
from recon.methods.mono.identity import fit_from_one
from recon.methods.mono.observation import Observation
from recon.methods.mono.texture import settle_on_texture
from recon.neutral.fitting import Neutral, NeutralHistory, NeutralSettings, fit_neutral
from recon.neutral.rig_check import check_on_face
from studio.pipeline.stage import Context, Job, Stage
from studio.store.actor import known_actor, model_for
from studio.store.result import open_result
from studio.store.schema import (
    ACTOR,
    CAMERA_ERRORS,
    LANDMARKS,
    MESH,
    NEUTRAL,
    NEUTRAL_HISTORY,
    SURVEY,
    TEXTURE,
    CameraErrors,
    Mesh,
)


def actor_key(job: Job) -> str | None:
    """What identifies the actor that a job reuses, wherever its result lies."""
    if job.actor is None:
        return None
    known_actor(job.actor)
    return open_result(job.actor).output(ACTOR.stage).path.name


def _from_rig(
    context: Context[NeutralSettings], model: face_model.FaceModel, landmarks: Landmarks
) -> tuple[Neutral, NeutralHistory]:
    cameras, images = context.rig.cameras, context.take.footage.frame(context.job.reference).images
    neutral, history = fit_neutral(
        model, cameras, images, landmarks, context.settings, context.check_cancel
    )
    check = check_on_face(cameras, images, neutral, model.triangles)
    if not check.holds:
        context.warn(str(check))
    names, errors = zip(*check.errors.items(), strict=True)
    bumped = tuple(name in check.bumped for name in names)
    context.stored.write(CAMERA_ERRORS, CameraErrors(names, errors, bumped, check.holds))
    return neutral, history


def _from_one(
    context: Context[NeutralSettings], model: face_model.FaceModel, landmarks: Landmarks
) -> tuple[Neutral, NeutralHistory]:
    (camera,) = context.rig
    observations = [Observation(camera, landmarks.pixels[0], landmarks.placed[0])]
    if context.job.actor:
        neutral, history = fit_from_one(model, observations, context.settings)
        (image,) = context.take.footage.frame(context.job.reference).images
        if image is not None:
            texture = known_actor(context.job.actor).read(TEXTURE).picture
            neutral = settle_on_texture(model, texture, neutral, observations[0], image)
        return neutral, history
    context.warn(
        "One camera cannot measure size, so the scale is assumed: the face is taken to be near "
        "the average. --actor gives the true one."
    )
    observations += [Observation(camera, pixels) for pixels in context.stored.read(SURVEY).pixels]
    return fit_from_one(model, observations, context.settings)


def _run(context: Context[NeutralSettings]) -> None:
    model = model_for(context.job.model, context.job.actor)
    if context.job.model or context.job.actor:
        context.stored.keep_model(model)
    landmarks = context.stored.read(LANDMARKS)
    neutral, history = (_from_rig if len(context.rig) > 1 else _from_one)(context, model, landmarks)
    context.stored.write(NEUTRAL, neutral)
    context.stored.write(NEUTRAL_HISTORY, history)
    vertices = rigid.apply(neutral.world_from_head, neutral.vertices).astype(np.float32)
    mesh = Mesh(vertices, model.triangles, model.quads, model.uv, neutral.world_from_head)
    context.stored.write(MESH, mesh)


def _settings_used(job: Job) -> set[str]:
    names = {one.name for one in fields(NeutralSettings)}
    return names if len(job.take.footage.names) > 1 else names - {"stiffness"}


STAGE = Stage(
    "neutral",
    "Neutral face",
    NeutralSettings,
    _run,
    upstream=("survey", "landmarks"),
    inputs=lambda job: {"model": job.model or face_model.REVISION, "actor": actor_key(job)},
    settings_used=_settings_used,
)
