"""Head pose, blend shape weights and gaze for each frame."""

import numpy as np

from calibration import rigid
from recon.actor.solving import Solver, SolveSettings
from studio.pipeline.stage import Context, Stage
from studio.store.actor import read_actor
from studio.store.schema import (
    PUPILS,
    SOLVED,
    TRACKED,
    WEIGHT_NAMES,
    SolvedFrame,
    WeightNames,
)


def _run(context: Context[SolveSettings]) -> None:
    stored, track = context.stored, context.upstream[TRACKED.stage]
    model = stored.model()
    solver = Solver(model, read_actor(stored), context.settings)
    stored.write(WEIGHT_NAMES, WeightNames(model.expression_names))

    def solve(frame: int, ahead: np.ndarray) -> SolvedFrame:
        mesh = TRACKED.unpack(record := track.read_frame(frame))
        pose = solver.pose(mesh.vertices, mesh.world_from_head)
        head_from_world, rays = rigid.invert(pose), PUPILS.unpack(record).pupil_rays
        rays = np.r_[[rigid.apply(head_from_world, rays[0])], rays[1:] @ pose[:3, :3]]
        weights = solver.weights(rigid.apply(head_from_world, mesh.vertices))
        return SolvedFrame(pose, *solver.with_gaze(weights, solver.gaze(rays) - ahead))

    # A millimetre's error in an eyeball's place is five degrees, so gaze counts from the reference.
    ahead = solve(context.job.reference, np.zeros((2, 2))).gaze
    for frame in context.todo:
        context.save_frame(frame, SOLVED.pack(solve(frame, ahead)))


STAGE = Stage(
    "solve",
    "Solve",
    SolveSettings,
    _run,
    upstream=("neutral", "actor", "track", "shapes"),
    revision=2,
    per_frame=True,
)
