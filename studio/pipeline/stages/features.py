"""For one camera: the landmarks in every frame, steadied between key frames."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from calibration.errors import MienError
from recon.landmarks import layout
from recon.landmarks.search import follow_landmarks
from recon.methods import METHODS
from recon.methods.mono.appearance import AppearanceModel
from recon.methods.mono.kalman import Kalman
from recon.methods.mono.keyframes import AlignedCrop, corrected
from recon.settings import setting
from studio.pipeline.corrections import read_corrections
from studio.pipeline.stage import Context, Stage
from studio.store.schema import DETECTION, FEATURES, Features

# Each block has one key frame, and starts afresh, so that no frame depends on where a run began.
_BLOCK = 24

_Frames = list[tuple[int, AlignedCrop | None]]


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
        (found,) = context.stored.read(DETECTION).pixels
        self._start = found if np.isfinite(found).all() else None
        self._reference = self._aligned(context.job.reference)
        regions = context.stored.model().regions
        corrections = read_corrections(context.job.corrections, context.rig.sizes, regions)
        frames = {one.frame for one in corrections.point} & set(range(self._footage.frame_count))
        self._appearance = AppearanceModel(
            (aligned, landmark, np.array(pixel))
            for frame in sorted(frames if context.settings.appearance_model else ())
            if (aligned := self._aligned(frame))
            for _, landmark, *pixel in corrections.at(frame, self._footage.names).points
        )

    def complete(self) -> None:
        waiting: _Frames = []
        for block in self._blocks():
            key = min(range(len(block)), key=lambda place: self._distance(block[place][1]))
            self._save(waiting + block[: key + 1], keep_last=False)
            waiting = block[key:]
        self._save(waiting, keep_last=True)

    def _aligned(self, frame: int) -> AlignedCrop | None:
        (image,) = self._footage.frame(frame).images
        landmarks = None if image is None else follow_landmarks(image, self._start)
        return None if image is None or landmarks is None else AlignedCrop.of(image, landmarks)

    def _distance(self, aligned: AlignedCrop | None) -> float:
        return aligned.distance(self._reference) if aligned and self._reference else np.inf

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
                    found = None if image is None or last is None else AlignedCrop.of(image, last)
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
                frames, crops = zip(*run, strict=True)
                steady = Kalman(1 / settings.smoothing) if settings.smoothing else np.asarray
                places = corrected(crops, settings.flow_share)
                for frame, aligned, points in zip(frames, crops, places, strict=True):
                    found[frame] = steady(aligned.in_picture(points))
        for frame, _ in span if keep_last else span[:-1]:
            if frame in self._context.todo:
                pixels = found.get(frame, np.full((layout.WITH_IRISES, 2), np.nan))
                self._context.save_frame(
                    frame, FEATURES.pack(Features(pixels.astype("f4"), frame == span[0][0]))
                )


STAGE = Stage(
    "features",
    "Key frames",
    FeatureSettings,
    lambda context: _Run(context).complete(),
    revision=2,
    upstream=("reference", "neutral"),
    inputs=lambda job: {"corrections": job.corrections},
    per_frame=True,
    applies=lambda job: METHODS[job.method].follows_landmarks,
)
