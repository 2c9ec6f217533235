"""Playing a performance on an actor, into an ordinary result."""

from pathlib import Path

import numpy as np

from calibration import rigid
from calibration.errors import MienError
from recon.actor.solving import Solver, SolveSettings
from studio.editing.performances import Captured, Performance
from studio.runtime.progress import CancelToken, Listener, counted
from studio.store.derived import write_derived
from studio.store.result import Result
from studio.store.schema import SolvedFrame, TrackedMesh

STRONGEST = 4.0


def write_performance(
    performance: Performance,
    actor: Captured,
    out: Path,
    *,
    strength: float = 1.0,
    frame_rate: float | None = None,
    progress: Listener | None = None,
    cancel: CancelToken | None = None,
) -> Result:
    """The result has the actor's world, texture and template, and frames counted from 0."""
    if not 0 <= strength <= STRONGEST:
        raise MienError(f"The strength must be from 0 to {STRONGEST:g}, not {strength:g}.")
    source, count = actor.animation, performance.length
    solver = Solver(source.model, source.actor, SolveSettings())
    world_from_scene = rigid.invert(source.scene_from_world)

    def play(frame: int) -> tuple[TrackedMesh, SolvedFrame]:
        moment = performance.at(frame / max(count - 1, 1))
        in_head, scene_from_head = actor.play(moment, strength)
        pose = world_from_scene @ scene_from_head
        vertices = rigid.apply(pose, in_head).astype(np.float32)
        weights, gaze = solver.with_gaze(solver.weights(in_head), moment.gaze)
        return (
            TrackedMesh(vertices, pose, np.float32(moment.confidence), moment.confidence == 0),
            SolvedFrame(pose, weights, gaze),
        )

    performance.at(0)  # a source that cannot be read must not cost an earlier edit its place
    frames = map(play, counted(range(count), count, "Editing", progress, cancel))
    return write_derived(source.result, out, frames, count, frame_rate or source.result.frame_rate)
