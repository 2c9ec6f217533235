"""From a result to a file: the call behind every front end."""

from dataclasses import dataclass
from pathlib import Path

from calibration.errors import MienError
from studio.exporters.clip import Clip
from studio.exporters.destination import file_destination, sequence_destination
from studio.exporters.formats import choose_format
from studio.pipeline.progress import CancelToken, Listener
from studio.store.output import State
from studio.store.result import Result, open_result


@dataclass(frozen=True)
class Exported:
    """What an export wrote, with the take's frame numbers, and what the operator should know."""

    path: Path
    frames: tuple[int, ...]
    warnings: tuple[str, ...]


def export(
    result: Result | str | Path,
    out: str | Path,
    *,
    format: str | None = None,
    camera: str | None = None,
    overwrite: bool = False,
    progress: Listener | None = None,
    cancel: CancelToken | None = None,
) -> Exported:
    """Write the finished frames of a result. On any error, `out` is left as it was.

    Args:
        result: a result, or its folder.
        out: a file, or a folder for a sequence.
        format: "npz", "mp4", "obj" or "ply"; by default, what the extension of `out` says.
        camera: for mp4, the camera to look through; by default the most frontal.
        overwrite: whether to replace files that Mien did not export.
        progress: called with a `Progress` after each frame.
        cancel: lets another thread stop the export, which then raises `Cancelled`.
    """
    result = result if isinstance(result, Result) else open_result(result)
    out = Path(out)
    chosen = choose_format(out, format)
    if camera is not None and not chosen.uses_camera:
        raise MienError(f"{chosen.name} does not look through a camera. Leave out --camera.")
    clip = Clip(result, result.frames, camera, progress, cancel or CancelToken(), lost=[])
    if not clip.frames:
        raise MienError(
            f"{result.path} has no tracked frames yet.{_failure(result)} "
            "Run `mien reconstruct` first."
        )
    if result.owns(out):
        raise MienError(f"{out} is part of the result or of its footage. Choose another --out.")
    with (
        sequence_destination(out, chosen.name, overwrite)
        if chosen.sequence
        else file_destination(out, overwrite)
    ) as draft:
        chosen.write(clip, draft)
    return Exported(out, clip.frames, _warnings(clip))


def _warnings(clip: Clip) -> tuple[str, ...]:
    warnings = []
    done, requested = len(clip.frames), len(clip.result.requested_frames)
    if done < requested:
        warnings.append(
            f"Only {done} of {requested} frames are tracked, and those were exported."
            f"{_failure(clip.result)} Run `mien reconstruct` again for the rest."
        )
    if clip.lost:
        warnings.append(
            f"Tracking was lost in {len(clip.lost)} of {done} frames, first in frame "
            f"{clip.lost[0]}. They are exported, and marked as lost."
        )
    return tuple(warnings)


def _failure(result: Result) -> str:
    return "".join(
        f" {stage.title} failed: {stage.status.message}"
        for stage in result.stages.values()
        if stage.status.state is State.FAILED
    )
