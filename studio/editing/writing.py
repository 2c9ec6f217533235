"""Playing a performance on an actor, into an ordinary result."""

import secrets
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration import rigid
from calibration.errors import MienError
from recon.actor.solving import Solver, SolveSettings
from studio.editing.performances import Captured, Performance
from studio.runtime.progress import CancelToken, Listener, counted
from studio.store.manifest import EDITED, is_result, read_manifest
from studio.store.output import StageOutput, State, Status
from studio.store.result import Result
from studio.store.writing import prune, writing

STRONGEST = 4.0

_OF_THE_FOOTAGE = ("features", "detail")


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
    if out.is_dir() and is_result(out) and read_manifest(out).method != EDITED:
        raise MienError(f"{out} holds a reconstruction. Write the edit to another folder.")
    animation, count = actor.animation, performance.length
    known = read_manifest(animation.result.path)
    if out.resolve() == animation.result.path.resolve():
        raise MienError(f"{out} is being read for this edit. Write it to another folder.")
    stages = tuple(
        replace(entry, key=secrets.token_hex(8))
        for entry in known.stages
        if entry.name not in _OF_THE_FOOTAGE
    )
    link = known.take.between(out, animation.result.take_path, fingerprint=known.take.fingerprint)
    rate = frame_rate or known.frame_rate
    manifest = replace(
        known,
        take=link,
        frames=(0, count),
        reference=0,
        frame_rate=rate,
        method=EDITED,
        stages=stages,
        notes=(),
        files={},
        detail="none",
    )
    outputs = {entry.name: StageOutput(entry.folder(out)) for entry in stages}
    solver, world_from_scene = (
        Solver(animation.model, animation.actor, SolveSettings()),
        rigid.invert(animation.scene_from_world),
    )
    performance.at(0)  # a source that cannot be read must not cost an earlier edit its place
    with writing(out, manifest, animation.result.rig):
        for name, output in outputs.items():
            shutil.copytree(
                animation.result.output(name).path,
                output.path,
                ignore=shutil.ignore_patterns("frames"),
            )
        for frame in counted(range(count), count, "Editing", progress, cancel):
            moment = performance.at(frame / max(count - 1, 1))
            in_head, scene_from_head = actor.play(moment, strength)
            pose = world_from_scene @ scene_from_head
            weights, gaze = solver.with_gaze(solver.weights(in_head), moment.gaze)
            tracked = {
                "vertices": rigid.apply(pose, in_head).astype(np.float32),
                "world_from_head": pose,
                "confidence": np.array(moment.confidence, np.float32),
                "lost": np.array(moment.confidence == 0),
            }
            outputs["track"].write_frame(frame, tracked)
            solved = {
                "world_from_head": pose,
                "weights": weights.astype("f4"),
                "gaze": gaze.astype("f4"),
            }
            outputs["solve"].write_frame(frame, solved)
        for entry in stages:
            outputs[entry.name].write_status(
                Status(State.DONE, records=outputs[entry.name].names())
            )
            prune(out, entry)
    return Result(out)
