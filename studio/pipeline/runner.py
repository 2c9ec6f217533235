"""Runs stages in order, reusing what is stored and recording how each went."""

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from calibration.errors import MienError
from studio.documents import Link
from studio.footage.tracks import timecode_of
from studio.pipeline.keys import stage_key
from studio.pipeline.passes import remaining_passes
from studio.pipeline.settings import Overrides, resolve_settings
from studio.pipeline.stage import Context, Job, Stage
from studio.runtime.progress import Cancelled, CancelToken, Listener, Pace, Progress
from studio.store.manifest import Manifest, StageEntry, TakeLink
from studio.store.output import StageOutput, State, Status
from studio.store.result import Result
from studio.store.writing import prune, put_in_force, writing

Perform = Callable[[Stage[Any], Context[Any]], None]


def _here(stage: Stage[Any], context: Context[Any]) -> None:
    stage.run(context)


def run_stages(
    stages: Sequence[Stage[Any]],
    job: Job,
    out: Path,
    *,
    settings: Overrides | None = None,
    progress: Listener | None = None,
    cancel: CancelToken | None = None,
    perform: Perform = _here,
) -> Result:
    """Bring the result folder `out` up to date with a job. Finished work outlives any error."""
    chosen = resolve_settings(stages, settings or {})
    (manifest, jobs), cancel = plan(stages, job, chosen, out), cancel or CancelToken()
    warnings = manifest.notes
    with writing(out, manifest, jobs[-1].take.rig, job.take.rig):
        for index, stage in enumerate(_applying(stages, job)):
            cancel.check()
            outputs = {entry.name: StageOutput(entry.folder(out)) for entry in manifest.stages}
            run = _StageRun(stage, jobs[index], outputs, warnings, progress)
            run.complete(chosen[stage.name], cancel, _here if stage.preliminary else perform)
            warnings += run.status.warnings
            prune(out, manifest.stages[index])
            if stage.settles:
                manifest, jobs = plan(stages, job, chosen, out)
                put_in_force(out, manifest, jobs[-1].take.rig)
        return Result(out)


def plan(
    stages: Sequence[Stage[Any]], job: Job, settings: Mapping[str, Any], out: Path
) -> tuple[Manifest, list[Job]]:
    """What a run would put in force, and the job as settled before each stage, and after all."""
    footage, fingerprint = job.take.footage, job.take.footage.fingerprint()
    jobs, keyed, entries = [job], list[tuple[Stage[Any], str]](), []
    for stage in _applying(stages, job):
        key = stage_key(stage, jobs[-1], settings[stage.name], fingerprint, keyed)
        keyed.append((stage, key))
        entries.append(StageEntry(stage.name, stage.title, key, stage.per_frame, stage.revision))
        output = StageOutput(entries[-1].folder(out))
        settle = stage.settles if stage.settles and output.is_complete() else None
        jobs.append(settle(jobs[-1], output) if settle else jobs[-1])
    manifest = Manifest(
        take=TakeLink.between(out, footage.path, fingerprint=fingerprint),
        cameras=tuple(footage.names),
        frames=(job.frames.start, job.frames.stop),
        reference=jobs[-1].reference,
        frame_rate=float(footage.frame_rate),
        method=job.method,
        detail=job.detail,
        sought=job.seeks or "",
        person=job.person,
        alignment=jobs[-1].take.footage.alignment,
        timecode=timecode_of(jobs[-1].take.footage),
        stages=tuple(entries),
        notes=tuple(job.take.notes),
        files={
            name: Link.between(out, path)
            for name, path in vars(job).items()
            if isinstance(path, Path)
        },
    )
    return manifest, jobs


def _applying(stages: Sequence[Stage[Any]], job: Job) -> list[Stage[Any]]:
    return [stage for stage in stages if not stage.applies or stage.applies(job)]


class _StageRun:
    """One stage's turn: keeps its stored status and the listener in step with its work."""

    def __init__(
        self,
        stage: Stage[Any],
        job: Job,
        outputs: Mapping[str, StageOutput],
        earlier_warnings: tuple[str, ...],
        listener: Listener | None,
    ) -> None:
        self._stage, self._job, self._listener = stage, job, listener
        self._earlier_warnings = earlier_warnings
        self._upstream = {name: outputs[name] for name in stage.upstream if name in outputs}
        self._output = outputs[stage.name]
        self._event = Progress(stage.name, stage.title, counts_frames=stage.per_frame)
        self._pace = Pace()
        self.status = self._output.read_status()

    def complete(self, settings: Any, cancel: CancelToken, perform: Perform) -> None:
        """Do whatever is left of the stage."""
        frames = self._job.frames
        todo = self._frames_to_do()
        if self._stage.per_frame:
            self._event = replace(self._event, done=todo.start - frames.start, total=len(frames))
        if not todo:
            # Writing the status also marks this output as recently used, which pruning goes by.
            self._update(state=State.DONE, message="")
            self._emit(state=State.DONE, reused=True)
            return
        if todo == frames:
            self.status = Status()
        context = Context(
            self._stage.name,
            self._job,
            settings,
            self._upstream,
            self._output,
            todo,
            partial(remaining_passes, frames, self._job.reference, self._output),
            self._warn,
            self._report,
            cancel,
        )
        started = time.perf_counter()
        try:
            self._update(state=State.RUNNING, message="", settings=asdict(settings))
            self._emit()
            perform(self._stage, context)
            self._check_every_frame_saved(todo)
        except BaseException as error:
            # On a full disk the status cannot be written either; the first error says more.
            with contextlib.suppress(OSError, MienError):
                self._finish(*_outcome(error), context, started)
            raise
        self._finish(State.DONE, "", context, started)

    def _frames_to_do(self) -> range:
        """All of the job's frames to start afresh, and none if the output is complete."""
        frames = self._job.frames
        if not all(map(self._output.is_intact, self.status.records)):
            return frames
        if self._stage.per_frame:
            return range(self._output.first_missing(frames), frames.stop)
        return range(0) if self.status.state is State.DONE else frames

    def _check_every_frame_saved(self, todo: range) -> None:
        if self._stage.per_frame:
            for frame in todo:
                if not self._output.has_frame(frame):
                    raise MienError(
                        f"{self._stage.title} ended before frame {frame}. If the footage is "
                        f"shorter than it claims, use --frames {self._job.frames.start}:{frame}."
                    )

    def _finish(self, state: State, message: str, context: Context[Any], started: float) -> None:
        timings = dict(self.status.timings)
        for name, seconds in context.timings.items():
            timings[name] = timings.get(name, 0.0) + seconds
        self._update(
            state=state,
            message=message,
            seconds=self.status.seconds + time.perf_counter() - started,
            timings=timings,
            records=self._output.names(),
        )
        self._emit(state=state, seconds_left=None)

    def _warn(self, text: str) -> None:
        if text not in self.status.warnings:
            self._update(warnings=(*self.status.warnings, text))
            self._emit()

    def _report(self, done: int, total: int) -> None:
        self._emit(done=done, total=total, seconds_left=self._pace.seconds_left(done, total))

    def _update(self, **changes: Any) -> None:
        self.status = replace(self.status, **changes)
        self._output.write_status(self.status)

    def _emit(self, **changes: Any) -> None:
        warnings = self._earlier_warnings + self.status.warnings
        self._event = replace(self._event, warnings=warnings, **changes)
        if self._listener:
            self._listener(self._event)


def _outcome(error: BaseException) -> tuple[State, str]:
    if isinstance(error, Cancelled | KeyboardInterrupt | SystemExit):
        return State.STOPPED, "Stopped on request."
    if isinstance(error, MienError):
        return State.FAILED, str(error)
    return State.FAILED, f"{type(error).__name__}: {error}"
