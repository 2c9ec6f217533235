"""Stage 2: fit the mesh to the reference frame."""

import numpy as np

from calibration import rigid
from calibration.check import RigCheck
from calibration.errors import MienError
from recon import model as face_model
from recon.landmarks.triangulation import Landmarks
from recon.neutral.agreement import check_on_face
from recon.neutral.fitting import Neutral, NeutralSettings, fit_neutral
from recon.surfels.cloud import SurfelCloud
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
    stored = result.stages["neutral"].output.read("check")
    errors = dict(zip(stored["names"].tolist(), stored["errors"].tolist(), strict=True))
    return RigCheck(
        errors, tuple(stored["names"][stored["bumped"]].tolist()), bool(stored["holds"])
    )


def surfel_arrays(cloud: SurfelCloud) -> dict[str, np.ndarray]:
    """Surfels as part of a record."""
    return {f"surfel_{name}": array for name, array in vars(cloud).items()}


def _run(context: Context[NeutralSettings]) -> None:
    model = face_model.load_model(context.job.model)
    if context.job.actor:
        known = open_result(context.job.actor)
        model = read_actor(known.output("actor")).as_model(stored_model(known.output("neutral")))
    if context.job.model or context.job.actor:
        model.save(context.output.path / _MODEL_FILE)
    images = context.take.footage.frame(context.job.reference).images
    neutral, history = fit_neutral(
        model,
        context.rig.cameras,
        images,
        Landmarks(**context.upstream["landmarks"].read("landmarks")),
        context.settings,
        context.check_cancel,
    )
    check = check_on_face(context.rig.cameras, images, neutral, model.triangles)
    if not check.holds:
        context.warn(str(check))
    names, errors = zip(*check.errors.items(), strict=True)
    bumped = [name in check.bumped for name in names]
    context.output.write(
        "check", {"names": names, "errors": errors, "bumped": bumped, "holds": check.holds}
    )
    context.output.write("face", {**vars(neutral), "weight_names": model.expression_names})
    context.output.write(
        "history",
        {
            "vertices": history.vertices,
            "phases": history.phases,
            "residuals": history.residuals,
            **surfel_arrays(history.surfels),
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
