"""The texture of one frame, as all its views show it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import scipy.sparse as sp

from calibration.camera import Camera
from recon.actor import tuning
from recon.atlas import push_pull, rasterise_uv
from recon.mesh import topology
from recon.mesh.geometry import unit, vertex_normals
from recon.mesh.polygons import Polygons
from recon.render import visible_vertices
from recon.settings import setting
from recon.views import Images, grazing_weight


@dataclass(frozen=True)
class TextureSettings:
    """The actor's texture."""

    texture_size: int = setting(
        0, "The texture's side; 0 is as large as the footage supports.", unit="px", range=(0, 8192)
    )
    white_balance: bool = setting(True, "Take the light's colour off the texture.")


class Baker:
    """Bakes textures of `size` pixels for one topology."""

    def __init__(self, polygons: Polygons, size: int) -> None:
        self._triangles = polygons.triangles
        self._rims = np.concatenate([np.zeros(0, int), *topology.boundary_loops(self._triangles)])
        self._copies, uv, self._split = polygons.split_at_seams()
        self._raster = rasterise_uv(uv, self._split, size)

    def bake(
        self,
        vertices: np.ndarray,
        cameras: Sequence[Camera],
        images: Images,
        covered: np.ndarray | None = None,
    ) -> np.ndarray:
        """(size, size, 3) uint8 from RGB pictures of a mesh; what none sees is filled in.

        `covered` is (c, n): whether a picture shows something else in a vertex's place.
        """
        covered = np.zeros((len(cameras), len(vertices)), bool) if covered is None else covered
        views = [(c, image) for c, image in zip(cameras, images, strict=True) if image is not None]
        covered = covered[[image is not None for image in images]]
        total = np.zeros((*self._raster.triangle.shape, 4), np.float32)
        near = topology.edge_graph(vertices, self._triangles) > 0
        weights = np.array(
            [
                self._weights(c, vertices, near, own)
                for (c, _), own in zip(views, covered, strict=True)
            ]
        )
        pixels = [camera.project(vertices).astype(np.float32) for camera, _ in views]
        gains = _gains([image for _, image in views], pixels, weights) if views else ()
        for (_, image), own, weight, gain in zip(views, pixels, weights, gains, strict=True):
            texels = self._raster.interpolate(np.c_[own, weight][self._copies], self._split)
            places = texels[..., :2].copy()
            seen = cv2.remap(image, places, None, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)
            seen = cv2.cvtColor(seen, cv2.COLOR_RGB2RGBA) * np.r_[gain, 1 / 255].astype(np.float32)
            total += seen * texels[..., 2:]
        colours = total[..., :3] / (total[..., 3:] + np.float32(1e-30))
        return push_pull(colours, total[..., 3]).round().clip(0, 255).astype(np.uint8)

    def _weights(
        self, camera: Camera, vertices: np.ndarray, near: sp.csr_array, covered: np.ndarray
    ) -> np.ndarray:
        seen = visible_vertices(
            camera.with_shorter_side(tuning.VISIBILITY_PIXELS), vertices, self._triangles
        )
        seen[self._rims] = False  # an eyeball or the backdrop lies a pixel away
        seen &= ~covered
        clear = 1.0 * (seen & (near @ ~seen == 0))
        for _ in range(tuning.FEATHERING):
            clear = np.minimum(clear, near @ clear / near.sum(1).clip(1))
        facing = (unit(camera.centre - vertices) * vertex_normals(vertices, self._triangles)).sum(1)
        return (clear * facing * grazing_weight(facing)) ** tuning.BLEND_POWER


def _gains(images: list[np.ndarray], pixels: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """(c, 3) factors that give every view the same exposure and tint on shared skin."""
    logs = np.empty((*weights.shape, 3))
    for view, (image, own) in enumerate(zip(images, pixels, strict=True)):
        x, y = own.clip(0, np.subtract(image.shape[1::-1], 1)).round().astype(int).T
        logs[view] = np.log(image[y, x] + tuning.BLACK)
    share, gains = np.sqrt(weights)[..., None] + 1e-12, np.zeros((len(images), 1, 3))
    for _ in range(tuning.GAIN_ROUNDS):
        mean = (share * (logs + gains)).sum(0) / share.sum(0)
        gains = (share * (mean - logs)).sum(1, keepdims=True) / share.sum(1, keepdims=True)
    return np.exp(gains - gains.mean(0))[:, 0]
