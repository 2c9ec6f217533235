"""The evenly spaced instants that all of a take's cameras cover."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from calibration.errors import MienError
from studio.footage.clip import Span

_SAME_RATE = 1e-5  # relative difference
# A last frame counts for an instant that it nearly reaches; readers accept up to half a frame.
_END_REACH_FRAMES = 0.49


@dataclass(frozen=True)
class Timeline:
    """`starts` holds the time of frame 0 on each camera's own clock, in seconds."""

    starts: tuple[float, ...]
    rate: float
    count: int
    notes: tuple[str, ...]

    def time(self, camera: int, frame: int) -> float:
        """When a frame of the take falls on one camera's clock."""
        return self.starts[camera] + frame / self.rate


def overlap(spans: Mapping[str, Span], offsets: Mapping[str, int]) -> Timeline:
    """The instants, at the slowest camera's rate, from the latest start to the earliest end.

    `offsets` says how many of its own frames each camera ran ahead of the rest.
    """
    _check(offsets, spans)
    rate = min(span.rate for span in spans.values())
    notes = []
    if max(span.rate for span in spans.values()) > rate * (1 + _SAME_RATE):
        rates = ", ".join(f"{name} {span.rate:.5g}" for name, span in spans.items())
        notes.append(f"Frame rates differ ({rates}); frames are matched by time at {rate:.5g}.")

    skips = {name: offsets.get(name, 0) / span.rate for name, span in spans.items()}
    latest = max(span.first for span in spans.values())
    starts = {name: latest + skips[name] for name in spans}
    if _count(spans, starts, rate) < 1:
        starts = {name: span.first + skips[name] for name, span in spans.items()}
        notes.append("The videos' clocks do not overlap, so each counts from its own first frame.")
    count = _count(spans, starts, rate)

    for name, span in spans.items():
        before = round((starts[name] - span.first) * span.rate)
        after = round((span.last - starts[name] - (count - 1) / rate) * span.rate)
        if before > 0 or after >= span.rate / rate * (1 - _SAME_RATE):
            notes.append(
                f"{name} is trimmed to the {count} frames that all cameras share: "
                f"{before} left out at its start and {max(after, 0)} at its end."
            )
    return Timeline(tuple(starts.values()), rate, count, tuple(notes))


def _count(spans: Mapping[str, Span], starts: Mapping[str, float], rate: float) -> int:
    seconds = min(
        span.last + _END_REACH_FRAMES / span.rate - starts[name] for name, span in spans.items()
    )
    return math.floor(seconds * rate) + 1


def _check(offsets: Mapping[str, int], spans: Mapping[str, Span]) -> None:
    for name, offset in offsets.items():
        if name not in spans:
            raise MienError(f"An offset is given for {name!r}. Choose from {', '.join(spans)}.")
        span = spans[name]
        last = math.floor((span.last - span.first) * span.rate + _END_REACH_FRAMES)
        if not 0 <= offset <= last:
            raise MienError(
                f"The offset of {name} is {offset}. Give the number of frames to skip at its "
                f"start, from 0 to {last}."
            )
