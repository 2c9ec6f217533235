"""Gathering the cameras' frames into sets of one instant."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class LiveSet:
    """One instant: for each camera its frame and the time of its exposure, or None at a gap."""

    index: int
    images: tuple[np.ndarray | None, ...]
    times: tuple[float | None, ...]

    @property
    def skew(self) -> float:
        """Seconds from the first exposure to the last."""
        known = [time for time in self.times if time is not None]
        return max(known) - min(known) if known else 0.0


class Grouper:
    """Hands on sets in order, waiting for a slow camera for at most `patience` instants."""

    def __init__(self, count: int, patience: int) -> None:
        self._patience = patience
        self._reached: list[float] = [-1] * count
        self._open: dict[int, dict[int, tuple[np.ndarray, float]]] = {}
        self._closed = -1

    def add(self, camera: int, index: int, pixels: np.ndarray | None, time: float) -> list[LiveSet]:
        """Take a frame, or with None the news that there is none; returns the sets now complete."""
        if index > max(self._reached[camera], self._closed):
            self._reached[camera] = index
            frames = self._open.setdefault(index, {})
            if pixels is not None:
                frames[camera] = pixels, time
        return list(self._complete())

    def retire(self, camera: int) -> list[LiveSet]:
        """Wait no more for a camera."""
        self._reached[camera] = np.inf
        return list(self._complete())

    def _complete(self) -> Iterator[LiveSet]:
        due = max(min(self._reached), max(self._open, default=0) - self._patience)
        for index in sorted(index for index in self._open if index <= due):
            frames, self._closed = self._open.pop(index), index
            slots = [frames.get(camera, (None, None)) for camera in range(len(self._reached))]
            yield LiveSet(index, tuple(one[0] for one in slots), tuple(one[1] for one in slots))
