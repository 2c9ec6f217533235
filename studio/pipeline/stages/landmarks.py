"""Stage 1: find the face in each camera, and triangulate its landmarks."""

from dataclasses import dataclass

import numpy as np

from recon.landmarks.search import find_in_views
from recon.landmarks.triangulation import from_one_view, triangulate
from recon.settings import setting
from studio.pipeline.points import read_points
from studio.pipeline.stage import Context, Stage


@dataclass(frozen=True)
class LandmarkSettings:
    """Where the landmarks come from."""

    automatic: bool = setting(
        True, "Search for the face. Turn it off to rely on points placed by hand alone."
    )


def _run(context: Context[LandmarkSettings]) -> None:
    rig = context.rig
    given = read_points(context.job.landmarks, rig.sizes)
    images = context.take.footage.frame(context.job.reference, colour=True).images
    found = find_in_views(image if context.settings.automatic else None for image in images)
    # Stored first, so that there is something to look at if the cameras do not agree.
    context.output.write("found", {"pixels": found})
    landmarks = (triangulate if len(rig) > 1 else from_one_view)(rig.cameras, found, given)
    context.output.write("landmarks", vars(landmarks))
    for name, pixels, agreeing in zip(rig.names, landmarks.pixels, landmarks.agreeing, strict=True):
        if np.isfinite(pixels).any() and not agreeing:
            context.warn(
                f"The face in {name} is not where the other cameras put it, so its landmarks were "
                "left out. Unless it sees a profile, check its calibration and its file."
            )


LANDMARKS = Stage(
    "landmarks", "Landmarks", LandmarkSettings, _run, inputs=lambda job: {"points": job.landmarks}
)
