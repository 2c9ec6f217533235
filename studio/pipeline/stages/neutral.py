"""Stage 2: fit the mesh to the reference frame."""

import numpy as np

from calibration import rigid
from recon import model as face_model
from recon.landmarks.triangulation import Landmarks
from recon.neutral.fitting import Neutral, NeutralSettings, fit_neutral
from recon.surfels.cloud import SurfelCloud
from studio.pipeline.stage import Context, Stage
from studio.store.output import StageOutput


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


def surfel_arrays(cloud: SurfelCloud) -> dict[str, np.ndarray]:
    """Surfels as part of a record."""
    return {f"surfel_{name}": array for name, array in vars(cloud).items()}


def _run(context: Context[NeutralSettings]) -> None:
    model = face_model.load_model(context.job.model)
    neutral, history = fit_neutral(
        model,
        context.rig.cameras,
        context.take.footage.frame(context.frames.start).images,
        Landmarks(**context.upstream["landmarks"].read("landmarks")),
        context.settings,
        context.check_cancel,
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
    inputs=lambda job: {"model": job.model or face_model.REVISION},
)
