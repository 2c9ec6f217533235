"""One frame's smooth surface and its pictures, as a G-buffer in UV space."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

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
    """Its points, normals and tilts are (s, s, 3).

    Attributes:
        tilts: two of them: how the normal changes as the height rises by a millimetre for each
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
        return self.pictures.read(self.points + heights[..., None] * self.normals)

    def normals_with(self, slopes: np.ndarray) -> np.ndarray:
        """Of the surface that is displaced with these (2, s, s) slopes."""
        across, down = slopes[..., None] * self.tilts
        return unit(self.normals + across + down)

    def jacobian(self, gradient: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """(2, s, s) how a function of the `normals` with this gradient changes with the slopes."""
        along = gradient - normals * np.einsum("yxk,yxk->yx", gradient, normals)[..., None]
        return np.einsum("ayxk,yxk->ayx", self.tilts, along)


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
        facing = self._fine(views.facing(vertices, self.model.triangles).T).T
        fine, atlas = self._fine(vertices), self.atlas
        points = atlas.interpolate(fine)
        normals = unit(atlas.interpolate(vertex_normals(fine, atlas.triangles)))
        sides = atlas.slopes(points)
        lengths = np.maximum(np.einsum("ayxk,ayxk->ayx", sides, sides), (atlas.step / 2) ** 2)
        pictures, landmarks = Unwrapper(atlas, views, facing), self.model.landmarks.on(vertices)
        tilts = -sides / lengths[..., None]
        return GBuffer(points, normals, tilts, pictures, views, vertices, landmarks)

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """(s, s, k) in the atlas, from (n, k) values on the tracked vertices."""
        return self.atlas.interpolate(self._fine(values))

    def _fine(self, values: np.ndarray) -> np.ndarray:
        return self._dense.through(values) if self._dense else values
