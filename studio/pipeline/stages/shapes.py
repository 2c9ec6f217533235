"""The actor's rest face and blend shapes, refined from the tracked frames."""

import numpy as np

from recon.actor import tuning
from recon.actor.personalising import personalise
from recon.settings import NoSettings
from recon.tracking.confidence import DOUBTFUL_BELOW
from studio.pipeline.stage import Context, Stage
from studio.store.schema import ACTOR, NEUTRAL, OWN_ACTOR, TRACKED, TrackedMesh
from studio.store.stored import Stored


def sure_frames(stored: Stored, frames: range) -> dict[int, TrackedMesh]:
    """Some from all over a take that are not doubtful, or else the better half of them."""
    some = frames[:: -(-len(frames) // tuning.SHAPE_FRAMES)]
    meshes = {frame: stored.read_frame(TRACKED, frame) for frame in some}
    least = min(DOUBTFUL_BELOW, np.median([mesh.confidence for mesh in meshes.values()]))
    return {frame: mesh for frame, mesh in meshes.items() if mesh.confidence >= least}


def _run(context: Context[NoSettings]) -> None:
    stored = context.stored
    sure = [(m.vertices, m.world_from_head) for m in sure_frames(stored, context.frames).values()]
    model, actor, scanned = stored.model(), stored.read(ACTOR), context.job.scan is not None
    stored.write(OWN_ACTOR, personalise(model, actor, stored.read(NEUTRAL), sure, scanned))


STAGE = Stage(
    "shapes",
    "Blend shapes",
    NoSettings,
    _run,
    upstream=("neutral", "actor", "track"),
    applies=lambda job: job.actor is None,  # a known actor's curves mean the same in every take
)
