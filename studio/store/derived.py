"""A result that has another's actor and new frames, and so belongs to no footage."""

import secrets
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from calibration.errors import MienError
from studio.store.manifest import EDITED, is_result, read_manifest
from studio.store.output import StageOutput, State, Status
from studio.store.result import Result
from studio.store.schema import (
    ACTOR,
    BITE,
    MESH,
    OWN_ACTOR,
    OWN_TEXTURE,
    SOLVED,
    TRACKED,
    SolvedFrame,
    TrackedMesh,
)
from studio.store.stored import Stored
from studio.store.writing import prune, writing

_STAGES = (
    MESH.stage,
    ACTOR.stage,
    OWN_ACTOR.stage,
    TRACKED.stage,
    SOLVED.stage,
    BITE.stage,
    OWN_TEXTURE.stage,
)


def write_derived(
    source: Result,
    out: Path,
    frames: Iterable[tuple[TrackedMesh, SolvedFrame]],
    count: int,
    frame_rate: float,
) -> Result:
    """It has the source's world, texture and template, and `count` frames from 0."""
    if out.is_dir() and is_result(out) and read_manifest(out).method != EDITED:
        raise MienError(f"{out} holds a reconstruction. Write the edit to another folder.")
    if out.resolve() == source.path.resolve():
        raise MienError(f"{out} is being read for this edit. Write it to another folder.")
    known = read_manifest(source.path)
    stages = [replace(one, key=secrets.token_hex(8)) for one in known.stages if one.name in _STAGES]
    manifest = replace(
        known,
        take=known.take.between(out, source.take_path, fingerprint=known.take.fingerprint),
        frames=(0, count),
        reference=0,
        frame_rate=frame_rate,
        method=EDITED,
        stages=tuple(stages),
        notes=(),
        files={},
        detail="none",
    )
    outputs = {entry.name: StageOutput(entry.folder(out)) for entry in stages}
    stored, whole_records = Stored(outputs), shutil.ignore_patterns("frames", "status.json")
    with writing(out, manifest, source.rig):
        for name, output in outputs.items():
            shutil.copytree(source.output(name).path, output.path, ignore=whole_records)
        for frame, (tracked, solved) in enumerate(frames):
            stored.write_frame(TRACKED, frame, tracked)
            stored.write_frame(SOLVED, frame, solved)
        for entry, output in zip(stages, outputs.values(), strict=True):
            output.write_status(Status(State.DONE, records=output.names()))
            prune(out, entry)
    return Result(out)
