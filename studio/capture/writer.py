"""One camera's video, written through a bounded queue into a container that survives a crash."""

import queue
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer
from av.video.stream import VideoStream

from calibration.errors import MienError
from calibration.files import cannot_write
from studio.footage.pixels import developed
from studio.footage.timecode import exact_rate


@dataclass(frozen=True)
class Codec:
    """A way of storing frames; `share` is roughly its size against the raw frames'."""

    encoder: str
    suffix: str
    share: float
    options: dict[str, str]


CODECS = {
    # FFV1 is smaller, but too slow for five cameras on two cores.
    "lossless": Codec("ffvhuff", ".nut", 0.65, {"pred": "left", "context": "1"}),
    "raw": Codec("rawvideo", ".nut", 1.0, {}),
    "compact": Codec(
        "libx264",
        ".mkv",
        0.15,
        {"crf": "14", "preset": "superfast", "tune": "zerolatency", "g": "30"},
    ),
}

# Everything reaches the operating system within a quarter of a second.
_FLUSHED = {"flush_packets": "1", "cluster_time_limit": "250"}
_STALLED_AFTER = 10.0  # seconds without a frame written


class Writer:
    """Takes frames without ever blocking, and writes them on a thread of its own.

    Attributes:
        written: frames so far.
        error: why it can write no more, if so.
    """

    def __init__(self, path: Path, codec: Codec, rate: float, bayer: str, capacity: int) -> None:
        self.path, self.written = path, 0
        self.error: MienError | None = None
        self._codec, self._bayer = codec, bayer
        self._rate = exact_rate(rate)
        self._queue: queue.Queue[tuple[int, np.ndarray]] = queue.Queue(capacity)
        self._finishing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"write {path.stem}", daemon=True)
        self._thread.start()

    @property
    def backlog(self) -> float:
        """How full the queue is, from 0 to 1."""
        return self._queue.qsize() / self._queue.maxsize

    def offer(self, index: int, pixels: np.ndarray) -> bool:
        """Queue a frame; false if there is no room, which leaves a gap."""
        try:
            self._queue.put_nowait((index, pixels))
        except queue.Full:
            return False
        return True

    def finish(self) -> None:
        """Write what is queued and close the file, for as long as the disk makes progress."""
        self._finishing.set()
        before = -1
        while self._thread.is_alive() and self.written > before:
            before = self.written
            self._thread.join(_STALLED_AFTER)
        if self._thread.is_alive():
            self.error = MienError(f"The disk stopped answering while {self.path} was written.")

    def _run(self) -> None:
        container = stream = None
        try:
            while not (self._finishing.is_set() and self._queue.empty()):
                with suppress(queue.Empty):
                    index, pixels = self._queue.get(timeout=0.05)
                    if self._codec.encoder == "libx264":
                        pixels = developed(
                            pixels, self._bayer, colour=bool(self._bayer) or pixels.ndim == 3
                        )
                    if container is None or stream is None:
                        container, stream = self._open(pixels)
                    self._write(container, stream, index, pixels)
                    self.written += 1
            if container and stream:
                container.mux(stream.encode())
                container.close()
        except Exception as error:  # noqa: BLE001 - a writer must never die unnoticed
            cause = getattr(error, "strerror", None) or str(error)
            self.error = cannot_write(self.path, OSError(getattr(error, "errno", 0), cause))
            if container:
                with suppress(av.FFmpegError, OSError):
                    container.close()

    def _open(self, pixels: np.ndarray) -> tuple[OutputContainer, VideoStream]:
        # With a prefix, no colon in a folder's name can be taken for a protocol.
        container = av.open(f"file:{self.path}", "w", container_options=dict(_FLUSHED))
        stream = container.add_stream(self._codec.encoder, self._rate, dict(self._codec.options))
        assert isinstance(stream, VideoStream)
        stream.height, stream.width = pixels.shape[:2]
        stream.pix_fmt = _layout(pixels)
        if self._codec.encoder == "libx264":
            stream.pix_fmt = "yuvj444p" if (stream.width | stream.height) & 1 else "yuvj420p"
        stream.codec_context.thread_count = 1
        container.start_encoding()
        return container, stream

    def _write(
        self, container: OutputContainer, stream: VideoStream, index: int, pixels: np.ndarray
    ) -> None:
        pixels = np.ascontiguousarray(pixels)
        if self._codec.encoder == "rawvideo":  # its encoder would only copy the frame
            packet = av.Packet(pixels.data.cast("B"))
            packet.stream, packet.is_keyframe, packet.time_base = stream, True, 1 / self._rate
            packet.pts = packet.dts = index
            container.mux(packet)
            return
        frame = av.VideoFrame.from_numpy_buffer(pixels, _layout(pixels))
        frame.pts, frame.time_base = index, 1 / self._rate
        container.mux(stream.encode(frame))


def _layout(pixels: np.ndarray) -> str:
    return "rgb24" if pixels.ndim == 3 else "gray" if pixels.dtype == np.uint8 else "gray16le"
