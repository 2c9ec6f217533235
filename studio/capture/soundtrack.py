"""Writing what a microphone hears onto a take's frames, at the cameras' pace."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from studio.capture.devices.device import Bank
from studio.footage.conforming import Conformer
from studio.footage.timecode import Timecode
from studio.footage.wave import WaveWriter

_BITS = 24
_CLIPPED = 0.999
_JUMP = 0.005  # seconds; less than a driver loses at a time, and more than the clocks' jitter
_STEADYING = 9  # frames whose times are pooled
_REMEMBERED = 20.0  # seconds of frames' times


@dataclass(frozen=True)
class Heard:
    """(n, c) samples, their block's number, and when they began on this computer's clock."""

    number: int
    time: float
    samples: np.ndarray


class Soundtrack:
    """A WAV file that has frame n at n / rate seconds, however the trigger and microphone drift.

    It is made when there is something to put in it.

    Attributes:
        microphone: its name, once it has been heard.
    """

    def __init__(self, path: Path, bank: Bank) -> None:
        assert bank.microphone is not None
        self.microphone, self._label = "", bank.microphone.label
        self._path, self._frame_rate = path, bank.rate
        self._rate, self._channels = bank.microphone.rate, bank.microphone.channels
        self._peak, self._lost = 0.0, 0.0
        # Free-running and software-triggered frames lie on a grid of this computer's clock.
        self._follows = bank.sync not in ("free", "software")
        self._marks: deque[tuple[int, float]] = deque(maxlen=round(_REMEMBERED * bank.rate))
        self._conformer, self._next, self._written = Conformer(self._rate, _JUMP), 0, 0
        self._file: BinaryIO | None = None
        self._writer: WaveWriter | None = None

    def mark(self, frame: int, time: float) -> None:
        """Learn when a frame was exposed, on this computer's clock."""
        if self._follows or len(self._marks) < min(_STEADYING, self._frame_rate):
            self._marks.append((frame, time))

    def write(self, heard: Iterable[Heard], frames: int, timecode: Timecode, last: bool) -> bool:
        """Append the new blocks that end within so many frames; true if it heard beyond them.

        If those frames are the `last`, the block at their end is cut there.
        """
        end = round(frames / self._frame_rate * self._rate)
        numbers, times = np.array(self._marks.copy()).reshape(-1, 2).T
        for block in heard if len(times) else ():
            if block.number < self._next:
                continue
            near = np.argsort(np.abs(times - block.time))[:_STEADYING]
            origin = np.median(times[near] - numbers[near] / self._frame_rate)
            at = round((block.time - origin) * self._rate)
            if at >= end or (at + len(block.samples) * 1.01 > end and not last):
                return True
            self._next = block.number + 1
            if (gap := (at - self._written) / self._rate) > _JUMP and self._writer:
                self._lost += gap
            for part in self._conformer.place(block.samples, at):
                self._append(part[: max(end - self._written, 0)], timecode)
        return self._written >= end

    def finish(self, frames: int) -> list[str]:
        """Fill it up to the end of the last frame. Returns what the operator should know."""
        end, notices = round(frames / self._frame_rate * self._rate), []
        if not self._peak and frames:
            notices.append(f"{self._label} gave no sound. Check that it is on, and may be used.")
        if self._peak >= _CLIPPED:
            notices.append("The sound is clipped. Turn the microphone down.")
        if self._writer:
            if (lost := self._lost + (end - self._written) / self._rate) > _JUMP:
                notices.append(f"{lost:.2f} s of sound was lost; silence keeps the rest in step.")
            for part in self._conformer.silence(end, self._channels):
                self._writer.write(part)
        return notices

    def close(self) -> None:
        """Let go of the file."""
        if self._file:
            self._file.close()

    def _append(self, samples: np.ndarray, timecode: Timecode) -> None:
        if self._writer is None:
            self.microphone, self._file = self._label, self._path.open("wb")
            self._writer = WaveWriter(
                self._file, self._rate, self._channels, _BITS, timecode, "Recorded by Mien"
            )
        self._writer.write(samples)
        self._written += len(samples)
        self._peak = max(self._peak, float(np.abs(samples).max(initial=0)))
