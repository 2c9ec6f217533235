"""Stage 2: fit the mesh to the reference frame."""

from pathlib import Path

import numpy as np

from calibration import rigid
from calibration.check import RigCheck
from calibration.errors import MienError
from recon import model as face_model
from recon.landmarks.triangulation import Landmarks
from recon.mono.identity import fit_from_one
from recon.mono.observation import Observation
from recon.mono.texture import settle_on_texture
from recon.neutral.agreement import check_on_face
from recon.neutral.fitting import Neutral, NeutralHistory, NeutralSettings, fit_neutral
from recon.surfels.cloud import SurfelCloud
from studio.pipeline.single import sampled_landmarks
from studio.pipeline.stage import Context, Job, Stage
from studio.store.actor import read_actor
from studio.store.output import StageOutput
from studio.store.result import Result, open_result

_MODEL_FILE = ".model.npz"


def read_neutral(output: StageOutput) -> Neutral:
    """The face that this stage stored."""
    stored = output.read("face")
    return Neutral(
        stored["vertices"],
        stored["world_from_head"],
        stored["identity"],
        stored["weights"],
        float(stored["pixel_size"]),
    )


def stored_model(output: StageOutput) -> face_model.FaceModel:
    """The model that was fitted. Any but the built-in one is kept with the output."""
    return face_model.load_model(path if (path := output.path / _MODEL_FILE).exists() else None)


def model_for(file: Path | None, actor: Path | None) -> face_model.FaceModel:
    """That of an actor's result, or else of a file, or else the built-in one."""
    if actor is None:
        return face_model.load_model(file)
    known = open_result(actor)
    return read_actor(known.output("actor")).as_model(stored_model(known.output("neutral")))


def actor_key(job: Job) -> str | None:
    """What identifies the actor that a job reuses, wherever its result lies."""
    if job.actor is None:
        return None
    output = open_result(job.actor).output("actor")
    if not output.is_intact("texture"):
        raise MienError(f"{job.actor} has no actor yet. Run `mien reconstruct` on its take first.")
    return output.path.name


def read_check(result: Result) -> RigCheck:
    """What this stage found of the rig."""
    if len(result.cameras) < 2:
        raise MienError(
            "A face can only check two or more cameras. Film a board, and name it with --board."
        )
    stored = result.output("neutral").read("check")
    errors = dict(zip(stored["names"].tolist(), stored["errors"].tolist(), strict=True))
    return RigCheck(
        errors, tuple(stored["names"][stored["bumped"]].tolist()), bool(stored["holds"])
    )


def surfel_arrays(cloud: SurfelCloud) -> dict[str, np.ndarray]:
    """Surfels as part of a record."""
    return {f"surfel_{name}": array for name, array in vars(cloud).items()}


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
    bumped = [name in check.bumped for name in names]
    context.output.write(
        "check", {"names": names, "errors": errors, "bumped": bumped, "holds": check.holds}
    )
    return neutral, history


def _from_one(
    context: Context[NeutralSettings], model: face_model.FaceModel, landmarks: Landmarks
) -> tuple[Neutral, NeutralHistory]:
    (camera,) = context.rig
    observations = [Observation(camera, landmarks.pixels[0], landmarks.placed[0])]
    if context.job.actor:
        neutral, history = fit_from_one(model, observations, context.settings)
        texture = open_result(context.job.actor).output("actor").read("texture")["picture"]
        (image,) = context.take.footage.frame(context.job.reference).images
        return neutral if image is None else settle_on_texture(
            model, texture, neutral, observations[0], image
        ), history
    context.warn(
        "One camera cannot measure size, so the scale is assumed: the face is taken to be near "
        "the average. --actor gives the true one."
    )
    observations += [
        Observation(camera, pixels) for pixels in sampled_landmarks(context.take.footage)
    ]
    return fit_from_one(model, observations, context.settings)


def _run(context: Context[NeutralSettings]) -> None:
    model = model_for(context.job.model, context.job.actor)
    if context.job.model or context.job.actor:
        model.save(context.output.path / _MODEL_FILE)
    landmarks = Landmarks(**context.upstream["landmarks"].read("landmarks"))
    neutral, history = (_from_rig if len(context.rig) > 1 else _from_one)(context, model, landmarks)
    context.output.write("face", {**vars(neutral), "weight_names": model.expression_names})
    context.output.write(
        "history",
        {
            "vertices": history.vertices,
            "phases": history.phases,
            "residuals": history.residuals,
            **(surfel_arrays(history.surfels) if history.surfels else {}),
        },
    )
    context.output.write(
        "mesh",
        {
            "vertices": rigid.apply(neutral.world_from_head, neutral.vertices).astype(np.float32),
            "triangles": model.triangles,
            "quads": model.quads,
            "uv": model.uv,
            "world_from_head": neutral.world_from_head,
        },
    )


NEUTRAL = Stage(
    "neutral",
    "Neutral face",
    NeutralSettings,
    _run,
    upstream=("landmarks",),
    inputs=lambda job: {"model": job.model or face_model.REVISION, "actor": actor_key(job)},
)
