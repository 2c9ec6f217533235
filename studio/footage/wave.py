"""Writing Broadcast Wave files (EBU Tech 3285)."""

import errno
import struct
from typing import BinaryIO

import numpy as np

from studio.footage.timecode import Timecode

SOUND_FILE = "sound.wav"  # in a take

_MOST_BYTES = 2**32 - 2**12  # RIFF counts in 32 bits


class WaveWriter:
    """Plain PCM, which every program reads. The file is whole after each `write`.

    Args:
        file: open for writing, and empty.
        rate: samples a second.
        channels: how many.
        bits: 16 or 24.
        timecode: the take's.
        description: in ASCII.
        frame: the one with which the sound begins.
    """

    def __init__(
        self,
        file: BinaryIO,
        rate: int,
        channels: int,
        bits: int,
        timecode: Timecode,
        description: str,
        frame: int = 0,
    ) -> None:
        self._file, self._width, self._bytes = file, bits // 8, 0
        stride = channels * self._width
        text = f"{description}. Timecode {timecode.label(frame)} at {timecode.rate:.5g} fps."
        time_reference = round((timecode.seconds(frame) + 1e-9) % timecode.day * rate)
        self._chunks = _chunk(
            b"fmt ", struct.pack("<HHIIHH", 1, channels, rate, rate * stride, stride, bits)
        ) + _chunk(
            b"bext", struct.pack("<256s32s50xQH254x", text.encode(), b"Mien", time_reference, 1)
        )
        self.write(np.zeros((0, channels), np.float32))

    def write(self, block: np.ndarray) -> None:
        """Append (n, c) samples from −1 to 1."""
        full = 2 ** (8 * self._width - 1)
        levels = np.rint(block.ravel() * full).clip(-full, full - 1).astype("<i4")
        data = levels.view(np.uint8).reshape(-1, 4)[:, : self._width].tobytes()
        if self._bytes + len(data) > _MOST_BYTES:
            raise OSError(errno.EFBIG, "a WAV file holds at most 4 GiB")
        before, self._bytes = self._bytes, self._bytes + len(data)
        body = b"WAVE" + self._chunks + struct.pack("<4sI", b"data", self._bytes)
        padding = bytes(self._bytes % 2)
        header = struct.pack("<4sI", b"RIFF", len(body) + self._bytes + len(padding)) + body
        for at, part in ((len(header) + before, data + padding), (0, header)):
            self._file.seek(at)
            self._file.write(part)
        self._file.flush()


def _chunk(name: bytes, content: bytes) -> bytes:
    return struct.pack("<4sI", name, len(content)) + content
