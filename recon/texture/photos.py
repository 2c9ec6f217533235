"""One camera's picture of one frame, laid on the UV map."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from calibration.camera import Camera
from recon.mesh.geometry import unit, vertex_normals
from recon.model import FaceModel
from recon.observation.observer import Observation, Observer
from recon.render import rasterise
from recon.texture import tuning
from recon.texture.chart import Chart, ramp
from recon.texture.choosing import Candidate, calmness
from recon.views import Images, relative_to

_LOGS = np.log(np.arange(256) + tuning.BLACK).astype(np.float32)
_FAINT = 50  # of a mask's 255
_CROP_MARGIN = 8  # pixels


@dataclass(frozen=True)
class Photo:
    """A part of a picture, and where it shows each texel of a `Chart`.

    Attributes:
        image: (h, w, 3) uint8 RGB.
        pixel: millimetres of skin to one of its pixels.
        places: (s, s, 2) float32 pixels.
        weights: (s, s) float32 from 0 to 1: how well it shows the skin at rest.
        covered: (s, s) where the tracker's skin mask has something else.
    """

    image: np.ndarray
    pixel: float
    places: np.ndarray
    weights: np.ndarray
    covered: np.ndarray

    @property
    def seen(self) -> np.ndarray:
        """(s, s) where it has any weight."""
        return self.weights > 0

    def logs(
        self, chart: Chart, zoom: int = 1, box: tuple[slice, slice] = np.s_[:, :]
    ) -> np.ndarray:
        """(h, w, 3) float32 log colours in a box of the chart, at `zoom` times its resolution."""
        image, kind = self.image, cv2.INTER_CUBIC if zoom > 1 else cv2.INTER_LINEAR
        if (shrink := chart.step / zoom / self.pixel) > 1.3:
            image = cv2.GaussianBlur(image, (0, 0), 0.4 * shrink)
        places = cv2.resize(self.places[box], None, fx=zoom, fy=zoom)
        colours = cv2.remap(image, places, None, kind, None, cv2.BORDER_REPLICATE)
        return cv2.LUT(colours, _LOGS)


def photos_of(
    model: FaceModel,
    chart: Chart,
    rest: np.ndarray,
    frame: Candidate,
    cameras: Sequence[Camera],
    images: Images,
    pixel_size: float,
    masked: np.ndarray,
) -> Iterator[Photo]:
    """From the cameras that have a picture; `masked` is (c, n) what an operator has ruled out."""
    cameras, vertices = relative_to(cameras, frame.world_from_head), frame.vertices
    observer = Observer(model, cameras, pixel_size)
    seen = observer.observe(images, observer.roi(vertices))
    normals, in_close_ups = vertex_normals(vertices, model.triangles), seen.views.project(vertices)
    moved = chart.interpolate(np.linalg.norm(vertices - rest, axis=1, keepdims=True))[..., 0]
    calm = frame.weight * calmness(cv2.dilate(moved, chart.square(2 * tuning.EXPRESSION_REACH)))
    for view, (camera, image) in enumerate(zip(cameras, images, strict=True)):
        shown = _unoccluded(
            seen.views.cameras[view], in_close_ups[view], vertices, model, pixel_size
        )
        shown &= seen.views.contain(in_close_ups[..., :2])[view] & ~masked[view]
        facing = (unit(camera.centre - vertices) * normals).sum(1)
        weights = shown * facing.clip(0) * ramp(facing, tuning.GRAZING)
        if image is None or not weights.any():
            continue
        pixels = camera.project(vertices)
        left, top = np.floor(pixels[weights > 0].min(0) - _CROP_MARGIN).clip(0).astype(int)
        right, bottom = np.ceil(pixels[weights > 0].max(0) + _CROP_MARGIN).astype(int)
        texels = chart.interpolate(np.c_[weights, shown])
        close_up = chart.interpolate(in_close_ups[view, :, :2])
        clear = texels[..., 1] > 0.9
        yield Photo(
            image[top:bottom, left:right].copy(),
            float(camera.depth(vertices.mean(0)) / camera.focal),
            chart.interpolate(pixels - [left, top]),
            calm * texels[..., 0] * clear,
            clear & _covered(chart, seen, view, close_up, clear),
        )


def _covered(
    chart: Chart, seen: Observation, view: int, places: np.ndarray, clear: np.ndarray
) -> np.ndarray:
    """(s, s) what the tracker masks at these pixels of a close-up, but for dark eye sockets."""
    inside = np.zeros_like(seen.attached[view])
    for outline in seen.contours.outlines(view):
        cv2.fillPoly(inside, [np.rint(outline.clip(-1e5, 1e5)).astype(np.int32)], 255)
    openings, masked = (
        cv2.remap(one, places, None, cv2.INTER_LINEAR) > _FAINT
        for one in (cv2.dilate(inside, None), ~seen.attached[view])
    )
    count, labels = cv2.connectedComponents((masked & clear).astype(np.uint8))
    in_socket = np.bincount(labels[chart.sockets], minlength=count)
    return openings | masked & (in_socket < tuning.IN_SOCKET * np.bincount(labels.ravel()))[labels]


def _unoccluded(
    window: Camera, screen: np.ndarray, vertices: np.ndarray, model: FaceModel, pixel_size: float
) -> np.ndarray:
    """(n,) whether a vertex is clear of nearer skin, whose edge may lie a little off the mesh's."""
    reach = np.ones((2 * round(tuning.EDGE_REACH / pixel_size) + 1,) * 2, np.uint8)
    nearest = cv2.erode(rasterise(window, vertices, model.triangles).depth.clip(max=1e9), reach)
    x, y = np.rint(screen[:, :2]).clip(0, np.subtract(window.size, 1)).astype(int).T
    return screen[:, 2] < nearest[y, x] + tuning.HIDDEN_BEHIND + tuning.EDGE_REACH
