"""The live preview: one camera's frames in; a drawn face and Live Link values out."""

import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.errors import MienError
from recon.detail.live import LiveWrinkles
from recon.landmarks import layout
from recon.landmarks.search import follow_landmarks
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
from studio.live.livelink import values_of
from studio.models.trained import read_ferns

SIDE = 320  # pixels of the drawn face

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


class Preview:
    """Fits the first face that it sees, and follows that. Close it to end its thread.

    Wrinkles are found on that thread from the newest frame, and so never hold up the tracking.
    """

    def __init__(
        self,
        model: FaceModel,
        prior: WeightPrior | None = None,
        wrinkles: bool = False,
        ferns: Path | None = None,
    ) -> None:
        self._model, self._prior = model, prior
        self._ferns = read_ferns(ferns) if wrinkles else None
        self._tracker: LiveTracker | None = None
        self._wrinkles: LiveWrinkles | None = None
        self._landmarks: np.ndarray | None = None
        self._tilts: np.ndarray | None = None
        self._pool, self._jobs = ThreadPoolExecutor(1, "wrinkles"), list[Future[None]]()
        self._newest: tuple[np.ndarray, np.ndarray] | None = None
        self.wrinkled_frames = 0

    def close(self) -> None:
        """End the thread."""
        self._pool.shutdown()

    def see(self, image: np.ndarray) -> PreviewFrame:
        """Take the next grey uint8 frame."""
        found = follow_landmarks(image, self._landmarks)
        landmarks = self._landmarks = None if found is None else found[: layout.COUNT]
        if self._tracker is None and landmarks is not None:
            self._begin(image, landmarks)
        if not self._tracker or not (face := self._tracker.track(image, landmarks)):
            return PreviewFrame("No face in view.")
        note = "Tracking."
        if self._wrinkles:
            note = "Frown, smile and raise the brows." if self._wrinkles.learning else note
            self._newest = face.vertices, image
            while self._jobs and self._jobs[0].done():
                self._jobs.pop(0).result()
            if len(self._jobs) < 2:  # one waits, so that the thread is never idle
                self._jobs.append(self._pool.submit(self._wrinkle, self._wrinkles))
        weights = dict(zip(self._model.expression_names, face.weights, strict=True))
        values = values_of(weights, face.pose, np.zeros((2, 2)))
        return PreviewFrame(note, face, self._drawn(self._tracker.camera, face), tuple(values))

    def _wrinkle(self, wrinkles: LiveWrinkles) -> None:
        newest, self._newest = self._newest, None
        if newest:
            self._tilts = wrinkles.see(*newest)
            self.wrinkled_frames += 1

    def _begin(self, image: np.ndarray, landmarks: np.ndarray) -> None:
        camera = plain_camera("live", (image.shape[1], image.shape[0]))
        neutral = fit_from_one(self._model, [LandmarkView(camera, landmarks)], NeutralSettings())[0]
        self._tracker = LiveTracker(self._model, neutral, camera, image, landmarks, self._prior)
        if self._ferns:
            self._wrinkles = LiveWrinkles(
                self._model, neutral.vertices, self._tracker.camera, image, self._ferns
            )

    def _drawn(self, camera: Camera, face: LiveFace) -> np.ndarray:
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
        return cv2.convertScaleAbs(clay(unit(normals), camera) * raster.covered, alpha=255)


@contextmanager
def frames_of(source: str) -> Iterator[tuple[Iterator[np.ndarray], float, bool]]:
    """The grey frames of a video, take or camera specification, their rate, and if they are live.

    Only the first camera is used. A live one gives its newest frame, and skips the others.
    """
    if Path(source).exists() or ":" not in source[2:]:
        with open_footage(Path(source)) as whole:
            first = whole.names[:1]
        with open_footage(Path(source), first) as footage, closing(footage.frames()) as instants:
            images = (one.images[0] for one in instants if one.images[0] is not None)
            yield images, footage.frame_rate, False
    else:
        with Stream(open_cameras(CameraSetup(source))) as stream:
            stream.start()
            yield _newest(stream), stream.bank.rate, True


def _newest(stream: Stream) -> Iterator[np.ndarray]:
    last, heard = None, time.monotonic()
    while time.monotonic() - heard < _SILENCE:
        if (latest := stream.latest) is last or latest is None or latest.images[0] is None:
            time.sleep(_IDLE)
        else:
            yield developed(latest.images[0], stream.bank.devices[0].bayer, colour=False)
            last, heard = latest, time.monotonic()
    raise MienError(
        f"The camera has stopped. {' '.join(stream.health().notices)} Connect it again."
    )
