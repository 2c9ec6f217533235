"""Progress on stderr: a live bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Self

from rich import progress as bars
from rich.console import Console

if TYPE_CHECKING:
    from studio import Progress

_LINE_EVERY = 10.0  # seconds between plain lines about one stage


class Display:
    """Call it with each `Progress`, inside a `with` block. `latest` is the last one."""

    def __init__(self, console: Console | None = None) -> None:
        # Paths and camera names may hold brackets and colons, which must not read as markup.
        self._console = console or Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TextColumn("{task.fields[detail]}", markup=False),
            console=self._console,
            transient=True,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("Starting", total=None, detail="")
        self._live = self._console.is_interactive
        self._warned: set[str] = set()
        self._started = self._last_line = time.monotonic()
        self.latest: Progress | None = None

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def __call__(self, event: Progress) -> None:
        """Show one report."""
        now = time.monotonic()
        begins = self.latest is None or self.latest.stage != event.stage
        self.latest = event
        if begins:
            self._started = now
            self._bar.remove_task(self._task)
            self._task = self._bar.add_task(event.title, total=None, detail="")
        for warning in event.warnings:
            self.warn(warning)
        if event.state == "done":
            took = "up to date" if event.reused else f"done in {duration(now - self._started)}"
            self._say(f"{event.title}: {took}")
        elif self._live:
            total = event.total or None
            self._bar.update(self._task, completed=event.done, total=total, detail=detail(event))
        elif event.state == "running" and (begins or now - self._last_line >= _LINE_EVERY):
            self._last_line = now
            self._say(f"{event.title}: {detail(event) or 'started'}")

    def warn(self, text: str) -> None:
        """Show a warning, unless it has been shown."""
        if text not in self._warned:
            self._warned.add(text)
            self._say(f"Warning: {text}", "yellow")

    def _say(self, text: str, style: str | None = None) -> None:
        self._console.print(text, style=style, markup=False, soft_wrap=True)


def duration(seconds: float) -> str:
    """A time as a person would say it."""
    if seconds < 10:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s" if minutes else f"{rest} s"
    return f"{minutes // 60} h {minutes % 60} min"


def frame_count(count: int) -> str:
    """A number of frames, in words."""
    return "1 frame" if count == 1 else f"{count} frames"


def detail(event: Progress) -> str:
    """How far some work has come, in words."""
    if not event.total:
        return ""
    total = frame_count(event.total) if event.counts_frames else event.total
    left = "" if event.seconds_left is None else f", {duration(event.seconds_left)} left"
    return f"{event.done} of {total}{left}"
