"""What a stage declares, and what its run function is handed."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Literal, TypeVar

from numpy.typing import ArrayLike

from calibration.camera import Camera, Rig
from calibration.errors import MienError
from studio.pipeline.passes import Pass
from studio.runtime.progress import CancelToken
from studio.store.output import StageOutput

if TYPE_CHECKING:
    from studio.footage import Take
    from studio.store.stored import Stored

S = TypeVar("S")

Inputs = Mapping[str, Path | Camera | str | int | float | bool | None]


@dataclass(frozen=True)
class Job:
    """What the operator asked for, apart from settings.

    Attributes:
        take: the open footage, and the rig in force with its cameras in the same order.
        frames: the take's frames to reconstruct; never empty.
        reference: the one of them that the neutral face is fitted to.
        method: the method in force; never "auto".
        model: the face model's file, or None for the built-in one.
        landmarks: the operator's file of points, if any.
        corrections: the operator's file of masks and corrected frames, if any.
        actor: a result whose actor to reuse, if any.
        template: the mesh in whose topology to export, if any.
        detail: "none", "shading" or "wrinkles".
        prior: a file with a prior on the blend shapes' weights, if any.
        wrinkles: a file with a wrinkle regressor, or None to read them from shading.
        seeks: if `reference` only stands in until a stage has chosen one, which that is to be:
            the "first" frame that shows a face, or the "best".
        person: whom to track, from 1 on the left; None takes the largest face.
        draft: whether to leave out the stages that only refine the actor.
        scan: a mesh of the actor at rest, if any.
    """

    take: Take
    frames: range
    reference: int
    method: str = "surfel"
    model: Path | None = None
    landmarks: Path | None = None
    corrections: Path | None = None
    actor: Path | None = None
    template: Path | None = None
    detail: str = "none"
    prior: Path | None = None
    wrinkles: Path | None = None
    seeks: Literal["first", "best"] | None = None
    person: int | None = None
    draft: bool = False
    scan: Path | None = None


@dataclass(frozen=True)
class Stage(Generic[S]):
    """One step of the pipeline.

    Its output is stored under a hash of the footage, the rig, the reference frame, the person, its
    settings, its revision, its `inputs` and the hashes of its upstream stages. The range of frames
    is not hashed, so a frame's record must not depend on it.

    Attributes:
        name: its folder in a result and its table in a settings file.
        title: what to call it on screen.
        settings: a frozen dataclass whose fields are all made by `recon.settings.setting`.
        run: does the work. It is not called when the stored output is complete.
        revision: raise it whenever the same inputs would give another output.
        upstream: names of the earlier stages that it reads.
        inputs: anything else that affects the output; a `Path` counts by its file's content.
        per_frame: whether it saves a record for every frame, and so can resume part way.
        applies: whether a job has this stage; by default every job does.
        settings_used: names of the settings that matter to a job; by default all.
        preliminary: whether it runs while the rig or the reference frame may still be open. These
            are then left out of its hash, and it lists what it needs of them in `inputs`.
        settles: gives the job as its output has completed it. Later stages are hashed by that job
            and not by this stage, so they outlive a rerun that comes to the same conclusion.
    """

    name: str
    title: str
    settings: type[S]
    run: Callable[[Context[S]], None]
    revision: int = 1
    upstream: tuple[str, ...] = ()
    inputs: Callable[[Job], Inputs] | None = None
    per_frame: bool = False
    applies: Callable[[Job], bool] | None = None
    settings_used: Callable[[Job], Collection[str]] | None = None
    preliminary: bool = False
    settles: Callable[[Job, StageOutput], Job] | None = None


@dataclass(frozen=True)
class Context(Generic[S]):
    """Everything that a stage's run function may use.

    Attributes:
        name: the stage's.
        settings: this stage's settings, checked.
        upstream: the outputs of the stages that it declared, by name.
        output: where it writes whole records, and reads its own earlier frames when resuming.
        todo: the job's frames from the first that is missing or damaged.
        passes: gives those frames in order, for a stage in which each depends on the last.
        warn: call with a sentence for the operator. It is kept with the output, and repeated
            whenever that output is reused.
        timings: seconds in each named part of this run, as added by `timed`.
    """

    name: str
    job: Job
    settings: S
    upstream: Mapping[str, StageOutput]
    output: StageOutput
    todo: range
    passes: Callable[[], list[Pass]]
    warn: Callable[[str], None]
    report: Callable[[int, int], None]
    cancel: CancelToken
    timings: dict[str, float] = field(default_factory=dict)

    @property
    def take(self) -> Take:
        """The job's take."""
        return self.job.take

    @property
    def rig(self) -> Rig:
        """The take's rig, for a stage that cannot work without one."""
        if self.take.rig is None:
            raise MienError(f"{self.take.footage.path} has no rig.toml. Name one with --rig.")
        return self.take.rig

    @property
    def frames(self) -> range:
        """All of the job's frames."""
        return self.job.frames

    @cached_property
    def stored(self) -> Stored:
        """The typed records of this stage and of its upstream ones."""
        from studio.store.stored import Stored

        return Stored({**self.upstream, self.name: self.output})

    def save_frame(self, frame: int, arrays: Mapping[str, ArrayLike]) -> None:
        """Store a finished frame (timed as "storing"), report progress, and stop if asked to."""
        with self.timed("storing"):
            self.output.write_frame(frame, arrays)
        self.progress(frame + 1 - self.frames.start, len(self.frames))

    def progress(self, done: int, total: int) -> None:
        """Report steps finished, and stop if asked to."""
        self.report(done, total)
        self.check_cancel()

    def check_cancel(self) -> None:
        """Raise `Cancelled` if the operator asked to stop. Let it pass through."""
        self.cancel.check()

    def add_time(self, name: str, seconds: float) -> None:
        """Add to the time of a named part of the work."""
        self.timings[name] = self.timings.get(name, 0.0) + seconds

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        """Count the time of a `with` block toward a named part of the work."""
        started = time.perf_counter()
        try:
            yield
        finally:
            self.add_time(name, time.perf_counter() - started)
