"""From a result to a file: the call behind every front end."""

from dataclasses import dataclass
from pathlib import Path

from calibration.errors import MienError
from studio.exporters.destination import destination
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
    head_motion: bool = True,
    overwrite: bool = False,
    progress: Listener | None = None,
    cancel: CancelToken | None = None,
) -> Exported:
    """Write the finished frames of a result. On any error, `out` is left as it was.

    Args:
        result: a result, or its folder.
        out: a file, or a folder for a sequence.
        format: one of those in docs/formats.md; by default, what the extension of `out` says.
        camera: for mp4, the camera to look through; by default the most frontal.
        head_motion: whether to keep it, or hold the skull still.
        overwrite: whether to replace files that Mien did not export.
        progress: called with a `Progress` after each frame.
        cancel: lets another thread stop the export, which then raises `Cancelled`.
    """
    result = result if isinstance(result, Result) else open_result(result)
    out = Path(out)
    chosen = choose_format(out, format)
    if camera is not None and not chosen.uses_camera:
        raise MienError(f"{chosen.name} does not look through a camera. Leave out --camera.")
    from studio.exporters.clip import Clip  # it loads the compiler

    clip = Clip(result, result.frames, camera, head_motion, progress, cancel or CancelToken())
    if not clip.frames:
        raise MienError(
            f"{result.path} has no tracked frames yet.{_failure(result)} "
            "Run `mien reconstruct` first."
        )
    if chosen.solved and not all(map(result.output("solve").has_frame, clip.frames)):
        raise MienError(
            f"{result.path} is not solved yet.{_failure(result)} Run `mien reconstruct` again."
        )
    with destination(out, chosen.sequence, overwrite, result.owns) as draft:
        chosen.write(clip, draft)
    return Exported(out, clip.frames, _warnings(result, len(clip.frames), clip.lost))


def _warnings(result: Result, done: int, lost: set[int]) -> tuple[str, ...]:
    warnings = []
    requested = len(result.requested_frames)
    if done < requested:
        warnings.append(
            f"Only {done} of {requested} frames are tracked, and those were exported."
            f"{_failure(result)} Run `mien reconstruct` again for the rest."
        )
    if lost:
        warnings.append(
            f"Tracking was lost in {len(lost)} of {done} frames, first in frame "
            f"{min(lost)}. They are exported, and marked as lost."
        )
    return tuple(warnings)


def _failure(result: Result) -> str:
    return "".join(
        f" {stage.title} failed: {stage.status.message}"
        for stage in result.stages.values()
        if stage.status.state is State.FAILED
    )
