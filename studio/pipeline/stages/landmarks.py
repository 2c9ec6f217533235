"""The reference frame's landmarks, with the operator's own, triangulated."""

from dataclasses import dataclass

import numpy as np

from recon.landmarks.triangulation import from_one_view, triangulate
from recon.settings import setting
from studio.pipeline.points import read_points
from studio.pipeline.stage import Context, Stage
from studio.store.schema import DETECTION, LANDMARKS


@dataclass(frozen=True)
class LandmarkSettings:
    """Where the landmarks come from."""

    automatic: bool = setting(
        True, "Search for the face. Turn it off to rely on points placed by hand alone."
    )


def _run(context: Context[LandmarkSettings]) -> None:
    rig = context.rig
    given = read_points(context.job.landmarks, rig.sizes)
    found = context.stored.read(DETECTION).pixels
    found = found if context.settings.automatic else np.full_like(found, np.nan)
    landmarks = (triangulate if len(rig) > 1 else from_one_view)(rig.cameras, found, given)
    context.stored.write(LANDMARKS, landmarks)
    for name, pixels, agreeing in zip(rig.names, landmarks.pixels, landmarks.agreeing, strict=True):
        if np.isfinite(pixels).any() and not agreeing:
            context.warn(
                f"The face in {name} is not where the other cameras put it, so its landmarks were "
                "left out. Unless it sees a profile, check its calibration and its file."
            )


STAGE = Stage(
    "landmarks",
    "Landmarks",
    LandmarkSettings,
    _run,
    upstream=("reference",),
    inputs=lambda job: {"points": job.landmarks},
)
