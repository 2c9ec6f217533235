"""The picture of a preview: the mesh over the footage, beside a shaded view."""

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.errors import MienError
from recon.actor.eyes import Part
from recon.detail.makeup import make_up
from recon.mesh import topology
from recon.mesh.geometry import vertex_normals
from recon.model import FaceModel
from recon.render import clay, rasterise, visible_vertices

PANEL_SIDE = 900  # pixels along a panel's longer side
CLAY = np.array([1.0, 0.96, 0.92])

_MARGIN = 0.04  # round the mesh, as a share of its larger extent
_SUBPIXEL_BITS = 4
_WIRE_OPACITY = 0.4
_WIRE = (120, 255, 150)
_ALARM = (255, 70, 70)
_TEXT = (235, 235, 235)
_BACKDROP = (28, 30, 34)


def most_frontal(rig: Iterable[Camera], world_from_head: np.ndarray) -> Camera:
    """The camera that lies nearest to straight ahead of the face."""

    def facing(camera: Camera) -> float:
        toward = camera.centre - world_from_head[:3, 3]
        return float(toward @ world_from_head[:3, 2] / np.linalg.norm(toward))

    return max(rig, key=facing)


def open_wireframe(model: FaceModel) -> np.ndarray:
    """(e, 2) every other line of a subdivided face, and none on its lips and lids."""
    edges = topology.edges(model.quads)[0]
    coarse = np.isin(edges, model.quads[:, 0]).any(1)  # subdivision begins a quad at an old vertex
    return edges[coarse & ~np.isin(edges, model.rims.ribs).any(1)]


@dataclass(frozen=True)
class RegionOfInterest:
    """A window of a camera's picture, scaled, and turned so that the face is upright.

    Attributes:
        window: left, top, width and height in the footage's pixels.
        camera: sees exactly the scaled window, before it is turned.
        turns: quarter turns anticlockwise.
    """

    window: tuple[int, int, int, int]
    camera: Camera
    turns: int

    @staticmethod
    def around(
        camera: Camera, meshes: Iterable[np.ndarray], world_from_head: np.ndarray
    ) -> "RegionOfInterest":
        """One that holds all of the (n, 3) meshes, as far as the camera saw them."""
        low, high = np.full(2, np.inf), np.full(2, -np.inf)
        for vertices in meshes:
            pixels = camera.project(vertices[camera.depth(vertices) > 0])
            pixels = pixels[((pixels >= 0) & (pixels < camera.size)).all(1)]
            if len(pixels):
                low, high = np.minimum(low, pixels.min(0)), np.maximum(high, pixels.max(0))
        if not (high > low).all():
            raise MienError(f"{camera.name} does not see the face. Choose another --camera.")
        margin = _MARGIN * (high - low).max()
        left, top = np.floor(low - margin).clip(0).astype(int).tolist()
        right, bottom = np.minimum(np.ceil(high + margin), camera.size).astype(int).tolist()
        window = (left, top, right - left, bottom - top)
        scale = PANEL_SIDE / max(window[2:])
        width, height = (2 * max(round(side * scale / 2), 1) for side in window[2:])  # H.264: even
        up = camera.rotation @ world_from_head[:3, 1]
        turns = round(np.arctan2(up[0], -up[1]) / (np.pi / 2)) % 4
        return RegionOfInterest(window, camera.cropped(*window).resized((width, height)), turns)

    @property
    def picture_size(self) -> tuple[int, int]:
        """Width and height of the two panels side by side."""
        width, height = self.camera.size
        return (2 * height, width) if self.turns % 2 else (2 * width, height)

    def cut(self, image: np.ndarray) -> np.ndarray:
        """The scaled window of a whole picture."""
        left, top, width, height = self.window
        method = cv2.INTER_AREA if width > self.camera.size[0] else cv2.INTER_CUBIC
        window = image[top : top + height, left : left + width]
        return cv2.resize(window, self.camera.size, interpolation=method)


class Overlay:
    """Draws frames of one mesh through one roi, with its (e, 2) `edges` as the wireframe."""

    def __init__(self, roi: RegionOfInterest, triangles: np.ndarray, edges: np.ndarray) -> None:
        self._framing, self._triangles, self._edges = roi, triangles, edges

    def draw(
        self,
        frame: int,
        image: np.ndarray | None,
        vertices: np.ndarray,
        lost: bool,
        shaded: Part | None = None,
        makeup: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> np.ndarray:
        """(h, 2w, 3) RGB picture; `image` is the camera's whole RGB frame, or None for a gap.

        A `shaded` mesh takes this one's place on the right, and `makeup` UVs and RGBA paint take
        that of the wireframe.
        """
        plain = self._backdrop() if image is None else self._framing.cut(image)
        if makeup is None:
            plain = self._wireframe(plain, vertices, _ALARM if lost else _WIRE)
        elif not lost:
            plain = make_up(plain, self._framing.camera, vertices, self._triangles, *makeup)
        panels = [
            plain,
            self._shaded(shaded or Part(vertices, self._triangles, 0 * vertices + CLAY)),
        ]
        picture = np.ascontiguousarray(
            np.hstack([np.rot90(p, self._framing.turns) for p in panels])
        )
        _label(picture, f"frame {frame}" + (", no picture" if image is None else ""), 0, _TEXT)
        if lost:
            _label(picture, "TRACKING LOST", 1, _ALARM)
        return picture

    def _wireframe(
        self, plain: np.ndarray, vertices: np.ndarray, colour: tuple[int, int, int]
    ) -> np.ndarray:
        camera = self._framing.camera
        edges = self._edges[visible_vertices(camera, vertices, self._triangles)[self._edges].all(1)]
        ends = np.rint(camera.project(vertices)[edges] * 2**_SUBPIXEL_BITS).astype(np.int32)
        wired = plain.copy()
        cv2.polylines(wired, list(ends), False, colour, 1, cv2.LINE_AA, _SUBPIXEL_BITS)
        return cv2.addWeighted(wired, _WIRE_OPACITY, plain, 1 - _WIRE_OPACITY, 0)

    def _shaded(self, mesh: Part) -> np.ndarray:
        camera, normals = self._framing.camera, vertex_normals(mesh.vertices, mesh.triangles)
        raster = rasterise(camera, mesh.vertices, mesh.triangles)
        lit = raster.interpolate(mesh.colours * clay(normals, camera)[:, None], mesh.triangles)
        picture = cv2.convertScaleAbs(lit, alpha=255)
        return cv2.copyTo(picture, raster.covered.astype(np.uint8), self._backdrop())

    def _backdrop(self) -> np.ndarray:
        width, height = self._framing.camera.size
        return np.full((1, width, 3), _BACKDROP, np.uint8).repeat(height, axis=0)


def _label(picture: np.ndarray, text: str, row: int, colour: tuple[int, int, int]) -> None:
    font, scale, top = cv2.FONT_HERSHEY_SIMPLEX, 0.7, 8 + 36 * row
    (width, _), _ = cv2.getTextSize(text, font, scale, 1)
    cv2.rectangle(picture, (8, top), (24 + width, top + 32), _BACKDROP, cv2.FILLED)
    cv2.putText(picture, text, (16, top + 23), font, scale, colour, 1, cv2.LINE_AA)
