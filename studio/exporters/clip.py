"""What a format's writer is handed."""

from collections.abc import Iterator
from dataclasses import dataclass

from studio.pipeline.progress import CancelToken, Listener, counted
from studio.store.records import Record
from studio.store.result import Result


@dataclass(frozen=True)
class Clip:
    """The frames of a result to export, fixed at the start as a run may be adding more.

    Attributes:
        camera: the camera to look through, for formats that show one; None to let them choose.
        lost: filled by `records` with the frames in which tracking was lost.
    """

    result: Result
    frames: tuple[int, ...]
    camera: str | None
    listener: Listener | None
    cancel: CancelToken
    lost: list[int]

    def records(self) -> Iterator[tuple[int, Record]]:
        """Each frame's number and record, one at a time, with progress and cancellation."""
        for frame in counted(
            self.frames, len(self.frames), "Exporting", self.listener, self.cancel
        ):
            record = self.result.frame(frame)
            if record["lost"]:
                self.lost.append(frame)
            yield frame, record
