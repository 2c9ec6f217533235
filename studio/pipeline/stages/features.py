"""For one camera: the landmarks in every frame, steadied between key frames."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from calibration.errors import MienError
from recon.landmarks import layout
from recon.landmarks.search import follow_landmarks
from recon.mono.appearance import AppearanceModel
from recon.mono.kalman import Kalman
from recon.mono.keyframes import Portrait, corrected
from recon.settings import setting
from studio.pipeline.corrections import read_corrections
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.neutral import stored_model

# Each block has one key frame, and starts afresh, so that no frame depends on where a run began.
_BLOCK = 24

_Frames = list[tuple[int, Portrait | None]]


@dataclass(frozen=True)
class FeatureSettings:
    """How one camera's landmarks are steadied."""

    flow_share: float = setting(
        0.7, "How much of a landmark's place comes from flow between key frames.", range=(0.0, 1.0)
    )
    smoothing: float = setting(
        0.0,
        "Strength of the Kalman filter; 0 turns it off. It lags in quick motion.",
        range=(0.0, 10.0),
    )
    appearance_model: bool = setting(
        True, "Learn from the points that you corrected, and correct the other frames likewise."
    )


class _Run:
    def __init__(self, context: Context[FeatureSettings]) -> None:
        self._context, self._footage = context, context.take.footage
        (found,) = context.upstream["landmarks"].read("found")["pixels"]
        self._start = found if np.isfinite(found).all() else None
        self._reference = self._portrait(context.job.reference)
        regions = stored_model(context.upstream["neutral"]).regions
        corrections = read_corrections(context.job.corrections, context.rig.sizes, regions)
        frames = {one.frame for one in corrections.point} & set(range(self._footage.frame_count))
        self._appearance = AppearanceModel(
            (portrait, landmark, np.array(pixel))
            for frame in sorted(frames if context.settings.appearance_model else ())
            if (portrait := self._portrait(frame))
            for _, landmark, *pixel in corrections.at(frame, self._footage.names).points
        )

    def complete(self) -> None:
        waiting: _Frames = []
        for block in self._blocks():
            key = min(range(len(block)), key=lambda place: self._unlike(block[place][1]))
            self._save(waiting + block[: key + 1], keep_last=False)
            waiting = block[key:]
        self._save(waiting, keep_last=True)

    def _portrait(self, frame: int) -> Portrait | None:
        (image,) = self._footage.frame(frame).images
        landmarks = None if image is None else follow_landmarks(image, self._start)
        return None if image is None or landmarks is None else Portrait.of(image, landmarks)

    def _unlike(self, portrait: Portrait | None) -> float:
        return portrait.unlike(self._reference) if portrait and self._reference else np.inf

    def _blocks(self) -> Iterator[_Frames]:
        """Those of the frames to do, and one more on either side."""
        todo, last = self._context.todo, None
        start, stop = max(todo.start // _BLOCK - 1, 0), (todo.stop - 1) // _BLOCK + 2
        block: _Frames = []
        reached = start * _BLOCK
        with closing(self._footage.frames(reached, stop * _BLOCK)) as instants:
            try:
                for instant in instants:
                    self._context.check_cancel()
                    (image,), reached = instant.images, instant.index + 1
                    near = self._start if last is None or not block else last
                    last = None if image is None else follow_landmarks(image, near)
                    found = None if image is None or last is None else Portrait.of(image, last)
                    block.append((instant.index, found and self._appearance.refine(found)))
                    if reached % _BLOCK == 0:
                        yield block
                        block = []
            except MienError:
                if reached < todo.stop:
                    raise
        if block:
            yield block

    def _save(self, span: _Frames, keep_last: bool) -> None:
        settings, found = self._context.settings, {}
        for present, run in groupby(span, lambda one: one[1] is not None):
            if present:
                frames, portraits = zip(*run, strict=True)
                steady = Kalman(1 / settings.smoothing) if settings.smoothing else np.asarray
                places = corrected(portraits, settings.flow_share)
                for frame, portrait, points in zip(frames, portraits, places, strict=True):
                    found[frame] = steady(portrait.in_picture(points))
        for frame, _ in span if keep_last else span[:-1]:
            if frame in self._context.todo:
                pixels = found.get(frame, np.full((layout.COUNT, 2), np.nan))
                self._context.save_frame(
                    frame, {"pixels": pixels.astype("f4"), "key": frame == span[0][0]}
                )


FEATURES = Stage(
    "features",
    "Key frames",
    FeatureSettings,
    lambda context: _Run(context).complete(),
    upstream=("landmarks", "neutral"),
    inputs=lambda job: {"corrections": job.corrections},
    per_frame=True,
    applies=lambda job: job.method == "mono",
)
