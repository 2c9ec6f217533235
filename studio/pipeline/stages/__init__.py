"""The stages of a reconstruction: each moves arrays between the store and `recon`."""

from typing import Any

from studio.pipeline.stage import Stage
from studio.pipeline.stages import (
    actor,
    detail,
    features,
    landmarks,
    lens,
    neutral,
    reference,
    rig,
    shapes,
    solve,
    survey,
    teeth,
    texture,
    track,
)


def all_stages() -> tuple[Stage[Any], ...]:
    """In the order in which they run. A job has those that apply to it."""
    preliminary = (survey.STAGE, rig.STAGE, lens.STAGE, reference.STAGE)
    face = (landmarks.STAGE, neutral.STAGE, actor.STAGE)
    motion = (features.STAGE, track.stage(), shapes.STAGE, solve.STAGE)
    return *preliminary, *face, *motion, teeth.STAGE, texture.STAGE, detail.STAGE
