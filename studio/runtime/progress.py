"""How a front end follows long work, and how it stops it."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from studio.store.output import State

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """One report from running work.

    Attributes:
        stage: the stage's name, or another word for work that is no stage.
        title: what to call it on screen.
        done: steps finished, those of earlier runs included.
        total: steps in all, or 0 if the work does not count them.
        counts_frames: whether a step is a frame.
        seconds_left: an estimate for this stage, once there is one.
        reused: whether the stored output was complete, so that nothing ran.
        warnings: every note and warning of the run so far.
    """

    stage: str
    title: str
    state: State = State.RUNNING
    done: int = 0
    total: int = 0
    counts_frames: bool = False
    seconds_left: float | None = None
    reused: bool = False
    warnings: tuple[str, ...] = ()


Listener = Callable[[Progress], None]


class Cancelled(Exception):  # noqa: N818 - the operator's wish, not a fault
    """Work ended early because its `CancelToken` was set. Finished frames are kept."""


class CancelToken:
    """Lets any thread ask work to stop at its next step."""

    def __init__(self) -> None:
        self._asked = threading.Event()

    def cancel(self) -> None:
        """Ask the work to stop."""
        self._asked.set()

    @property
    def asked(self) -> bool:
        """Whether a stop was asked for."""
        return self._asked.is_set()

    def check(self) -> None:
        """Raise `Cancelled` if a stop was asked for."""
        if self._asked.is_set():
            raise Cancelled


class Pace:
    """Estimates time left. The first step is left out, as it pays for loading and compiling."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._first: tuple[int, float] | None = None

    def seconds_left(self, done: int, total: int) -> float | None:
        """Note that a step has just ended, and estimate the rest."""
        now = self._clock()
        self._first = self._first or (done, now)
        done_then, then = self._first
        return (now - then) / (done - done_then) * (total - done) if done > done_then else None


def counted(
    items: Iterable[T],
    total: int,
    title: str,
    listener: Listener | None,
    cancel: CancelToken | None,
    frames: bool = True,
) -> Iterator[T]:
    """Pass items through, reporting each once it has been dealt with, and stopping if asked to."""
    pace, event = Pace(), Progress(title.lower(), title, total=total, counts_frames=frames)
    for done, item in enumerate(items, 1):
        if cancel:
            cancel.check()
        yield item
        if listener:
            listener(replace(event, done=done, seconds_left=pace.seconds_left(done, total)))


def reporter(
    title: str, listener: Listener | None, cancel: CancelToken | None
) -> Callable[[int, int], None]:
    """A function to call with the steps done and their total, which stops the work if asked to."""

    def report(done: int, total: int) -> None:
        if cancel:
            cancel.check()
        if listener:
            listener(Progress(title.lower(), title, done=done, total=total, counts_frames=False))

    return report
