"""The actor's rest face and blend shapes, refined from the tracked frames."""

import numpy as np

from recon.actor import tuning
from recon.actor.personalising import personalise
from recon.settings import NoSettings
from recon.tracking.confidence import DOUBTFUL_BELOW
from studio.pipeline.stage import Context, Stage
from studio.store.schema import ACTOR, NEUTRAL, OWN_ACTOR, TRACKED


def _run(context: Context[NoSettings]) -> None:
    stored, frames = context.stored, context.frames
    some = frames[:: -(-len(frames) // tuning.SHAPE_FRAMES)]
    meshes = [stored.read_frame(TRACKED, frame) for frame in some]
    least = min(DOUBTFUL_BELOW, np.median([mesh.confidence for mesh in meshes]))
    sure = [(mesh.vertices, mesh.world_from_head) for mesh in meshes if mesh.confidence >= least]
    actor = personalise(stored.model(), stored.read(ACTOR), stored.read(NEUTRAL), sure)
    stored.write(OWN_ACTOR, actor)


STAGE = Stage(
    "shapes",
    "Blend shapes",
    NoSettings,
    _run,
    upstream=("neutral", "actor", "track"),
    applies=lambda job: job.actor is None,  # a known actor's curves mean the same in every take
)
