"""A file's sound, read by presentation time."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path
from statistics import median_low

import av
import numpy as np
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Discard

from studio.footage.conforming import Conformer
from studio.footage.container import open_media

_PRE_ROLL = 1.0  # seconds; a decoder needs some, and containers store sound beside other pictures
_STEADYING = 8  # blocks on either side; timestamps are rounded, to a millisecond in Matroska
_JUMP = 0.001  # seconds

_Stamped = tuple[int, np.ndarray]  # the number of its first sample, and (n, c) samples


@dataclass(frozen=True)
class Sound:
    """A file's first sound track. It holds no file open.

    Attributes:
        rate: samples a second.
        layout: FFmpeg's name for its channels.
        bits: 24 if it is stored more finely than in 16.
        origin: the time on the file's own clock from which it is read, such as that of frame 0.
    """

    path: Path
    rate: int
    channels: int
    layout: str
    bits: int
    origin: float = 0.0

    @staticmethod
    def of(path: Path) -> Sound | None:
        """None if the file has no sound that can be decoded."""
        with open_media(path) as container:
            if not (stream := _track(container)):
                return None
            codec = stream.codec_context
            fine = codec.format.bits > 16 and (codec.codec.lossless or codec.name.startswith("pcm"))
            layout = codec.layout
            return Sound(path, codec.rate, layout.nb_channels, layout.name, 24 if fine else 16)

    def read(self, begin: float, seconds: float) -> Generator[np.ndarray]:
        """(n, c) float32 blocks that fill a span exactly, with silence where the file has none."""
        conformer, total = Conformer(self.rate, _JUMP), round(seconds * self.rate)
        with closing(self._decoded(self.origin + begin)) as stamped:
            for at, block in _steadied(stamped):
                if at >= total:
                    break
                for part in conformer.place(block, at):
                    if len(part := part[: max(total - conformer.length + len(part), 0)]):
                        yield part
        yield from conformer.silence(total, self.channels)

    def resampled(
        self, begin: float, seconds: float, rate: int, layout: str
    ) -> Generator[np.ndarray]:
        """As `read`, at another rate and as "mono" or "stereo".

        More than two channels are mixed equally, since they are often separate microphones.
        """
        resampler = av.AudioResampler("flt", layout, rate)
        with closing(self.read(begin, seconds)) as blocks:
            for block in blocks:
                mixed = block if self.channels == 2 else block.sum(1) / self.channels**0.5
                frame = audio_frame(mixed, self.rate, "stereo" if self.channels == 2 else "mono")
                yield from map(_samples, resampler.resample(frame))
        yield from map(_samples, resampler.resample(None))

    def _decoded(self, time: float) -> Generator[_Stamped]:
        """From before `time`, at which samples count from 0. A seek that lands late is undone."""
        for seeks in (True, False)[time < 2 * _PRE_ROLL :]:
            with open_media(self.path) as container:
                if seeks:
                    with suppress(av.FFmpegError, OSError):
                        container.seek(int((time - _PRE_ROLL) * av.time_base))
                blocks = self._blocks(container, time)
                first = next(blocks, None)
                if first and (not seeks or first[0] < -_PRE_ROLL * self.rate / 4):
                    yield first
                    yield from blocks
                    return

    def _blocks(self, container: InputContainer, time: float) -> Iterator[_Stamped]:
        """A damaged packet is left out, and damage to the container ends the sound."""
        track, at, resamplers = _track(container), 0, {}
        for stream in container.streams:
            stream.discard = Discard.default if stream is track else Discard.all
        with suppress(av.FFmpegError, OSError):
            for packet in container.demux(track) if track else ():
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    continue
                for frame in frames:
                    at = at if frame.time is None else round((frame.time - time) * self.rate)
                    kind, frame.pts = (frame.format.name, frame.layout.name, frame.rate), None
                    if kind not in resamplers:
                        resamplers[kind] = av.AudioResampler("flt", self.layout, self.rate)
                    for converted in resamplers[kind].resample(frame):
                        yield at, _samples(converted)
                        at += converted.samples


def audio_frame(block: np.ndarray, rate: int, layout: str) -> av.AudioFrame:
    """Of (n, c) float32 samples."""
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block).reshape(1, -1), "flt", layout)
    frame.rate = rate
    return frame


def _samples(frame: av.AudioFrame) -> np.ndarray:
    return np.nan_to_num(frame.to_ndarray().reshape(frame.samples, -1))


def _track(container: InputContainer) -> AudioStream | None:
    for stream in container.streams.audio:
        codec = stream.codec_context
        if codec is not None and codec.format and codec.rate > 0 and codec.layout.nb_channels:
            return stream
    return None


def _steadied(blocks: Iterable[_Stamped]) -> Iterator[_Stamped]:
    """With a running median of timestamps less samples, which removes jitter but keeps a gap."""
    waiting, offsets = deque[_Stamped](), deque[int](maxlen=2 * _STEADYING + 1)
    count = 0
    for stamped in chain(blocks, repeat(None, _STEADYING)):
        if stamped:
            offsets.append(stamped[0] - count)
            waiting.append((count, stamped[1]))
            count += len(stamped[1])
        if len(waiting) > (_STEADYING if stamped else 0):
            number, block = waiting.popleft()
            yield number + median_low(offsets), block
