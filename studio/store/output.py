"""What one stage stored for one set of inputs: whole records, frame records and a status."""

from __future__ import annotations

import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from numpy.typing import ArrayLike
from pydantic import TypeAdapter, ValidationError

from calibration.files import write_atomically
from studio.store.records import PARTIAL_SUFFIX, Record, is_intact, read_record, write_record


class State(StrEnum):
    """Where a stage stands."""

    NOT_RUN = "not run"
    RUNNING = "running"
    DONE = "done"
    OUT_OF_DATE = "out of date"
    FAILED = "failed"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Status:
    """How a stage's work went.

    Attributes:
        message: why it failed or stopped.
        warnings: what the stage wants the operator to know.
        seconds: time spent, summed over the runs that added to this output.
        timings: seconds in each named part of the work, summed likewise.
        settings: the values that it ran with.
        records: names of the whole records that it wrote.
    """

    state: State = State.NOT_RUN
    message: str = ""
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    timings: dict[str, float] = field(default_factory=dict)
    settings: dict[str, bool | int | float | str] = field(default_factory=dict)
    records: tuple[str, ...] = ()


_STATUS = TypeAdapter(Status)


class StageOutput:
    """A folder of records. Frames are numbered as in the take, and are independent files."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def write(self, name: str, arrays: Mapping[str, ArrayLike]) -> None:
        """Store a whole record: one that belongs to the stage, not to a frame."""
        self.path.mkdir(parents=True, exist_ok=True)
        write_record(self.path / f"{name}.npz", arrays)

    def read(self, name: str) -> Record:
        """A whole record."""
        return read_record(self.path / f"{name}.npz")

    def names(self) -> tuple[str, ...]:
        """The whole records that are present."""
        return tuple(sorted(path.stem for path in self.path.glob("[!.]*.npz")))

    def write_frame(self, frame: int, arrays: Mapping[str, ArrayLike]) -> None:
        """Store one frame's record."""
        path = self._frame_path(frame)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_record(path, arrays)

    def adopt_frame(self, frame: int, other: StageOutput) -> None:
        """Take over another output's frame, without a second copy where the disk allows."""
        path = self._frame_path(frame)
        try:
            path.unlink(missing_ok=True)
            path.hardlink_to(other._frame_path(frame))
        except OSError:
            self.write_frame(frame, other.read_frame(frame))

    def others(self) -> list[StageOutput]:
        """The same stage's outputs for other inputs, the most recently used first."""
        statuses = sorted(
            self.path.parent.glob("*/status.json"), key=lambda s: -s.stat().st_mtime_ns
        )
        return [StageOutput(status.parent) for status in statuses if status.parent != self.path]

    def read_frame(self, frame: int) -> Record:
        """One frame's record."""
        return read_record(self._frame_path(frame))

    def has_frame(self, frame: int) -> bool:
        """Whether a frame is present; its checksums are not verified."""
        return self._frame_path(frame).exists()

    def has_sound_frame(self, frame: int) -> bool:
        """Whether a frame is present and passes its checksums."""
        return is_intact(self._frame_path(frame))

    def drop_frame(self, frame: int) -> None:
        """Delete a frame, if it is there."""
        self._frame_path(frame).unlink(missing_ok=True)

    def frames(self) -> tuple[int, ...]:
        """The frames that are present, in order; their checksums are not verified."""
        stems = (path.stem for path in (self.path / "frames").glob("*.npz"))
        return tuple(sorted(int(stem) for stem in stems if stem.isdecimal()))

    def first_missing(self, frames: range) -> int:
        """The first of `frames` that is absent or damaged, or their end if all are sound."""
        return next((f for f in frames if not self.has_sound_frame(f)), frames.stop)

    def is_intact(self, name: str) -> bool:
        """Whether a whole record is present and sound."""
        return is_intact(self.path / f"{name}.npz")

    def is_complete(self) -> bool:
        """Whether the stage has finished, and its whole records are sound."""
        status = self.read_status()
        return status.state is State.DONE and all(map(self.is_intact, status.records))

    def read_status(self) -> Status:
        """The status as last written; a damaged one reads as not run."""
        try:
            return _STATUS.validate_json((self.path / "status.json").read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValidationError):
            return Status()

    def write_status(self, status: Status) -> None:
        """Replace the status."""
        self.path.mkdir(parents=True, exist_ok=True)
        text = json.dumps(_STATUS.dump_python(status), indent=2, ensure_ascii=False)
        write_atomically(self.path / "status.json", text.encode(errors="replace"))

    def sweep(self) -> None:
        """Delete the half-written files of a run that was killed."""
        for partial in self.path.rglob(f".*{PARTIAL_SUFFIX}"):
            partial.unlink()

    def delete(self) -> None:
        """Remove the folder and everything in it."""
        # A reader on Windows can hold a file open; what stays is removed by a later run.
        shutil.rmtree(self.path, ignore_errors=True)

    def _frame_path(self, frame: int) -> Path:
        return self.path / "frames" / f"{frame:06d}.npz"
