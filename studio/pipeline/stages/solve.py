"""The last stage: head pose, blend shape weights and gaze for each frame."""

import numpy as np

from calibration import rigid
from recon.actor.solving import Solver, SolveSettings
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.neutral import stored_model
from studio.store.actor import read_actor
from studio.store.records import Record


def _run(context: Context[SolveSettings]) -> None:
    model, track = stored_model(context.upstream["neutral"]), context.upstream["track"]
    solver = Solver(model, read_actor(context.upstream["actor"]), context.settings)
    context.output.write("names", {"weight_names": model.expression_names})

    def solve(record: Record, ahead: np.ndarray) -> Record:
        pose = solver.pose(record["vertices"], record["world_from_head"])
        head_from_world, rays = rigid.invert(pose), record["pupil_rays"]
        rays = np.r_[[rigid.apply(head_from_world, rays[0])], rays[1:] @ pose[:3, :3]]
        weights = solver.weights(rigid.apply(head_from_world, record["vertices"]))
        weights, gaze = solver.with_gaze(weights, solver.gaze(rays) - ahead)
        return {"world_from_head": pose, "weights": weights.astype("f4"), "gaze": gaze.astype("f4")}

    # A millimetre's error in an eyeball's place is five degrees, so gaze counts from the reference.
    ahead = solve(track.read_frame(context.job.reference), np.zeros((2, 2)))["gaze"]
    for frame in context.todo:
        context.save_frame(frame, solve(track.read_frame(frame), ahead))


SOLVE = Stage(
    "solve", "Solve", SolveSettings, _run, upstream=("neutral", "actor", "track"), per_frame=True
)
