"""The live preview: one camera's frames in; a drawn face and Live Link values out."""

import threading
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from calibration import rigid
from calibration.errors import MienError
from recon.actor.eyes import both_eyes
from recon.detail.live import LiveWrinkles
from recon.landmarks import layout
from recon.mesh.geometry import unit, vertex_normals
from recon.methods.mono.identity import fit_from_one, plain_camera
from recon.methods.mono.live import LiveFace, LiveTracker
from recon.methods.mono.observation import LandmarkView
from recon.methods.mono.prior import WeightPrior
from recon.model import FaceModel
from recon.neutral.fitting import NeutralSettings
from recon.render import clay, rasterise
from studio.capture.devices.opening import open_cameras
from studio.capture.devices.setup import CameraSetup
from studio.capture.stream import Stream
from studio.footage import open_footage
from studio.footage.pixels import developed
from studio.footage.read_ahead import ReadAhead
from studio.footage.timecode import Timecode
from studio.footage.tracks import timecode_of
from studio.live.choosing import LiveActor
from studio.live.livelink import values_of
from studio.models.trained import read_ferns

SIDE = 320  # pixels of the drawn face

_Frame = tuple[np.ndarray, Timecode]  # a grey picture, and when it was taken
_OTHERS_ONLY = "The actor is not in view. Click a face to follow that one."
_FIELD = 270.0  # mm that it shows
_IDLE = 0.002  # seconds
_SILENCE = 5.0  # seconds without a frame, after which the cameras are given up


@dataclass(frozen=True)
class PreviewFrame:
    """One frame of the preview; without a face, it has only its `note`.

    Attributes:
        picture: (SIDE, SIDE) uint8 of the shaded face.
        values: as `studio.live.livelink.values_of` gives them.
    """

    note: str
    face: LiveFace | None = None
    picture: np.ndarray | None = None
    values: tuple[float, ...] = ()


@dataclass(frozen=True)
class _Found:
    """A picture's (478, 2) landmarks and other faces, after so many `choices` of whom to follow."""

    image: np.ndarray
    landmarks: np.ndarray | None
    others: int
    choices: int


class Preview:
    """Fits the largest face, or the `person` from the left, and follows it.

    Wrinkles are found on a thread from the newest frame, and so never hold up the tracking. Close
    the preview to end that thread.
    """

    def __init__(
        self,
        model: FaceModel,
        prior: WeightPrior | None = None,
        wrinkles: bool = False,
        ferns: Path | None = None,
        person: int | None = None,
    ) -> None:
        self.actor = LiveActor(person)
        self._model, self._prior = model, prior
        self._ferns = read_ferns(ferns) if wrinkles else None
        self._tracker: LiveTracker | None = None
        self._wrinkles: LiveWrinkles | None = None
        self._tilts: np.ndarray | None = None
        self._pool, self._jobs = ThreadPoolExecutor(1, "wrinkles"), list[Future[None]]()
        self._newest: tuple[np.ndarray, np.ndarray] | None = None
        self._looking = threading.Lock()
        self.wrinkled_frames = self._choices = self._tracked_choice = 0

    def close(self) -> None:
        """End the thread."""
        self._pool.shutdown()

    def choose(self, pixel: np.ndarray) -> None:
        """Go over to the face at a (2,) pixel of the last frame, if there is one."""
        with self._looking:
            self._choices += self.actor.choose(pixel)

    def see(self, image: np.ndarray) -> PreviewFrame:
        """Take the next grey uint8 frame."""
        return self._track(self._look(image))

    def watch(self, frames: Iterable[_Frame]) -> Generator[tuple[_Frame, PreviewFrame]]:
        """As `see`, for each frame, whose landmarks are found while the one before is tracked."""
        ahead = ReadAhead(((frame, self._look(frame[0])) for frame in frames), "live landmarks")
        with closing(ahead):
            for frame, found in ahead:
                yield frame, self._track(found)

    def _look(self, image: np.ndarray) -> _Found:
        with self._looking:
            return _Found(image, self.actor.follow(image), self.actor.others, self._choices)

    def _track(self, found: _Found) -> PreviewFrame:
        image, landmarks, others = found.image, found.landmarks, found.others
        if found.choices != self._tracked_choice:
            while self._jobs:
                self._jobs.pop().result()
            self._tracker = self._wrinkles = self._tilts = self._newest = None
            self._tracked_choice = found.choices
        if self._tracker is None and landmarks is not None:
            self._begin(image, landmarks)
        if not self._tracker or not (face := self._tracker.track(image, landmarks)):
            return PreviewFrame(_OTHERS_ONLY if others else "No face in view.")
        note = f"Tracking one of {others + 1} faces." if others else "Tracking."
        if self._wrinkles:
            note = "Frown, smile and raise the brows." if self._wrinkles.learning else note
            self._newest = face.vertices, image
            while self._jobs and self._jobs[0].done():
                self._jobs.pop(0).result()
            if len(self._jobs) < 2:  # one waits, so that the thread is never idle
                self._jobs.append(self._pool.submit(self._wrinkle, self._wrinkles))
        weights = dict(zip(self._model.expression_names, face.weights, strict=True))
        values = values_of(weights, face.pose, face.gaze)
        return PreviewFrame(note, face, self._drawn(self._tracker, face), tuple(values))

    def _wrinkle(self, wrinkles: LiveWrinkles) -> None:
        newest, self._newest = self._newest, None
        if newest:
            self._tilts = wrinkles.see(*newest)
            self.wrinkled_frames += 1

    def _begin(self, image: np.ndarray, landmarks: np.ndarray) -> None:
        camera = plain_camera("live", (image.shape[1], image.shape[0]))
        view = LandmarkView(camera, landmarks[: layout.COUNT])
        neutral = fit_from_one(self._model, [view], NeutralSettings())[0]
        self._tracker = LiveTracker(self._model, neutral, camera, image, landmarks, self._prior)
        if self._ferns:
            self._wrinkles = LiveWrinkles(
                self._model, neutral.vertices, self._tracker.camera, image, self._ferns
            )

    def _drawn(self, tracker: LiveTracker, face: LiveFace) -> np.ndarray:
        camera = tracker.camera
        triangles, middle = self._model.triangles, face.vertices.mean(0)
        side = round(_FIELD * camera.focal / max(float(camera.depth(middle)), 1.0))
        left, top = (camera.project(middle) - side / 2).round().astype(int).tolist()
        window = camera.cropped(left, top, side, side).resized((SIDE, SIDE))
        raster = rasterise(window, face.vertices, triangles)
        normals = raster.interpolate(vertex_normals(face.vertices, triangles), triangles)
        if self._tilts is not None:
            places = raster.interpolate(
                (self._model.uv * [1, -1] + [0, 1]) * len(self._tilts) - 0.5, triangles
            )
            normals += cv2.remap(self._tilts, places, None, cv2.INTER_LINEAR)
        shaded = clay(unit(normals), camera) * raster.covered
        marks = rigid.apply(rigid.invert(face.pose), self._model.landmarks.on(face.vertices))
        eyes = both_eyes(marks, tracker.eye_centres, face.gaze)
        behind = rasterise(window, rigid.apply(face.pose, eyes.vertices), eyes.triangles)
        shown = behind.covered & ~raster.covered
        shaded[shown] = behind.interpolate(eyes.colours[:, :1], eyes.triangles)[shown, 0]
        return cv2.convertScaleAbs(shaded, alpha=255)


@contextmanager
def frames_of(source: str) -> Iterator[tuple[Iterator[_Frame], float, bool]]:
    """The frames of a video, take or camera specification, their rate, and if they are live.

    Only the first camera is used. A live one gives its newest frame, and skips the others.
    """
    if Path(source).exists() or ":" not in source[2:]:
        with open_footage(Path(source)) as whole:
            first = whole.names[:1]
        with open_footage(Path(source), first) as footage, closing(footage.frames()) as instants:
            timecode = timecode_of(footage)
            frames = (
                (one.images[0], timecode.after(one.index))
                for one in instants
                if one.images[0] is not None
            )
            yield frames, footage.frame_rate, False
    else:
        with Stream(open_cameras(CameraSetup(source))) as stream:
            stream.start()
            yield _newest(stream), stream.bank.rate, True


def _newest(stream: Stream) -> Iterator[_Frame]:
    last, heard = None, time.monotonic()
    while time.monotonic() - heard < _SILENCE:
        if (latest := stream.latest) is last or latest is None or latest.images[0] is None:
            time.sleep(_IDLE)
        else:
            image = developed(latest.images[0], stream.bank.devices[0].bayer, colour=False)
            yield image, Timecode.of_day(stream.bank.rate)
            last, heard = latest, time.monotonic()
    raise MienError(
        f"The camera has stopped. {' '.join(stream.health().notices)} Connect it again."
    )
