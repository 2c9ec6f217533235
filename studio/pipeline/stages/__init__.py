"""The stages of a reconstruction: each moves arrays between the store and `recon`."""

from typing import Any

from studio.pipeline.stage import Stage
from studio.pipeline.stages.actor import ACTOR
from studio.pipeline.stages.detail import DETAIL
from studio.pipeline.stages.features import FEATURES
from studio.pipeline.stages.landmarks import LANDMARKS
from studio.pipeline.stages.neutral import NEUTRAL
from studio.pipeline.stages.solve import SOLVE
from studio.pipeline.stages.track import TRACK

STAGES: tuple[Stage[Any], ...] = (LANDMARKS, NEUTRAL, ACTOR, FEATURES, TRACK, SOLVE, DETAIL)
