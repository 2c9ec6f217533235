"""The hash under which a stage's output is stored."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from calibration.camera import Camera
from calibration.errors import MienError
from studio.pipeline.stage import Job, Stage

_KEY_LENGTH = 16  # hex digits
_DECIMALS = 9  # coarse enough that a rig keeps its hash through being written and read back


def stage_keys(
    stages: Sequence[Stage[Any]], job: Job, settings: Mapping[str, Any], fingerprint: str
) -> dict[str, str]:
    """Each stage's hash, by name. No path enters it, so a take and its result can be moved."""
    shared = {
        "footage": fingerprint,
        "cameras": list(job.take.footage.names),
        "rig": [_describe(camera) for camera in job.take.rig or ()],
        "reference": job.reference,
    }
    per_frame = {stage.name for stage in stages if stage.per_frame}
    keys: dict[str, str] = {}
    for stage in stages:
        inputs = stage.inputs(job) if stage.inputs else {}
        facts = {
            **shared,
            "stage": stage.name,
            "revision": stage.revision,
            "settings": asdict(settings[stage.name]),
            "upstream": {name: keys[name] for name in stage.upstream if name in keys},
            "inputs": {k: _digest(v) if isinstance(v, Path) else v for k, v in inputs.items()},
        }
        if not stage.per_frame and per_frame.intersection(stage.upstream):
            facts["frames"] = [job.frames.start, job.frames.stop]  # it sums them up
        text = json.dumps(facts, sort_keys=True)
        keys[stage.name] = hashlib.sha256(text.encode()).hexdigest()[:_KEY_LENGTH]
    return keys


def _describe(camera: Camera) -> list[object]:
    arrays = (camera.matrix, camera.distortion, camera.camera_from_world)
    # Adding zero turns -0.0 into 0.0.
    numbers = [(array.round(_DECIMALS) + 0.0).tolist() for array in arrays]
    return [camera.name, [int(side) for side in camera.size], numbers]


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise MienError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
