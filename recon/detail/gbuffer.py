"""One frame's smooth surface and its pictures, as a G-buffer in UV space."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from calibration.camera import Camera
from recon.atlas import Atlas, opened
from recon.detail.dense import DenseMesh
from recon.detail.zones import Zones
from recon.flow.unwrapping import Unwrapped, Unwrapper
from recon.mesh.geometry import unit, vertex_normals
from recon.model import FaceModel
from recon.views import Images, Views, cut_views

SIZE = 512


@dataclass(frozen=True)
class GBuffer:
    """Its points and normals are (s, s, 3).

    Attributes:
        tilts: (2, 3, s, s) how the normal changes as the height rises by a millimetre for each
            texel to the right, and for each down.
        vertices: (n, 3) of the tracked mesh.
        landmarks: (468, 3) on it.
    """

    points: np.ndarray
    normals: np.ndarray
    tilts: np.ndarray
    pictures: Unwrapper
    views: Views
    vertices: np.ndarray
    landmarks: np.ndarray

    def seen_with(self, heights: np.ndarray) -> Unwrapped:
        """The pictures on the surface that is displaced by (s, s) heights."""
        raised = cv2.multiply(cv2.merge([heights] * 3), self.normals)
        return self.pictures.read(np.add(raised, self.points, raised))

    def normals_with(self, slopes: np.ndarray) -> np.ndarray:
        """Of the surface that is displaced with these (2, s, s) slopes."""
        normals = np.einsum("ayx,akyx->kyx", slopes, self.tilts)
        normals += np.moveaxis(self.normals, 2, 0)
        normals /= np.sqrt(np.einsum("kyx,kyx->yx", normals, normals) + np.float32(1e-24))
        return np.moveaxis(normals, 0, 2)

    def jacobian(self, gradient: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """(2, s, s) how a function of the `normals` with this gradient changes with the slopes."""
        gradient, normals = (
            np.ascontiguousarray(np.moveaxis(one, 2, 0)) for one in (gradient, normals)
        )
        along = gradient - normals * np.einsum("kyx,kyx->yx", gradient, normals)
        return np.einsum("akyx,kyx->ayx", self.tilts, along)


class GBufferRenderer:
    """Renders the frames of one face, whose `rest` vertices are in head axes.

    Unless it is to be `smooth`, the surface is the tracked mesh itself, which is quicker.
    """

    def __init__(
        self,
        model: FaceModel,
        rest: np.ndarray,
        pixel_size: float,
        size: int = SIZE,
        smooth: bool = True,
    ) -> None:
        self.model, self.rest, self._pixel_size = model, rest, pixel_size
        self._dense = DenseMesh(model.quads, model.uv) if smooth else None
        mesh = self._dense or model
        self.atlas = Atlas(
            mesh.uv, mesh.triangles, self._fine(rest), self._fine(opened(model, rest)), size
        )

    @cached_property
    def zones(self) -> Zones:
        """Of this face, in its atlas."""
        return Zones.of(self.atlas, self.interpolate(self.rest), self.model.landmarks.on(self.rest))

    def render(self, vertices: np.ndarray, cameras: Sequence[Camera], images: Images) -> GBuffer:
        """For (n, 3) tracked vertices in the cameras' world."""
        views = cut_views(cameras, images, vertices, self._pixel_size)
        facing = views.facing(vertices, self.model.triangles)
        facing = self._dense.subdivided(facing.T).T if self._dense else facing
        fine, atlas = self._fine(vertices), self.atlas
        points = atlas.interpolate(fine)
        normals = unit(atlas.interpolate(vertex_normals(fine, atlas.triangles)))
        sides = np.ascontiguousarray(np.moveaxis(atlas.slopes(points), 3, 1))
        lengths = np.maximum(np.einsum("akyx,akyx->ayx", sides, sides), (atlas.step / 2) ** 2)
        pictures, landmarks = Unwrapper(atlas, views, facing), self.model.landmarks.on(vertices)
        tilts = np.divide(sides, -lengths[:, None], sides)
        return GBuffer(points, normals, tilts, pictures, views, vertices, landmarks)

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """(s, s, k) in the atlas, from (n, k) values on the tracked vertices."""
        return self.atlas.interpolate(self._fine(values))

    def _fine(self, values: np.ndarray) -> np.ndarray:
        return self._dense.through(values) if self._dense else values
