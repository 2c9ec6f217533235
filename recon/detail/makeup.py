"""Virtual make-up: a picture on the face's UVs, lit as the skin is (Garrido et al. 2013, §9)."""

import cv2
import numpy as np

from calibration.camera import Camera
from recon.detail.lighting import fit_lighting, shading_of
from recon.mesh.geometry import unit, vertex_normals
from recon.render import rasterise

_SKIN = 0.7  # the brightness that bare skin would have in the picture of the make-up


def make_up(
    image: np.ndarray,
    camera: Camera,
    vertices: np.ndarray,
    triangles: np.ndarray,
    uv: np.ndarray,
    paint: np.ndarray,
) -> np.ndarray:
    """The camera's RGB `image` with (h, w, 4) uint8 RGBA `paint` on the face."""
    raster = rasterise(camera, vertices, triangles)
    normals = unit(
        raster.interpolate(vertex_normals(vertices, triangles) @ camera.rotation.T, triangles)
    )
    grey = np.log(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) + np.float32(1))
    lighting = fit_lighting(normals, grey, (-normals[..., 2]).clip(0) * raster.covered)
    lit = np.exp(shading_of(lighting, normals)[0])[..., None] / _SKIN
    places = raster.interpolate((uv * [1, -1] + [0, 1]) * paint.shape[1::-1] - 0.5, triangles)
    colours = cv2.remap(
        paint, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
    ) / np.float32(255)
    cover = colours[..., 3:] * raster.covered[..., None]
    return (image * (1 - cover) + cover * colours[..., :3] * lit).clip(0, 255).astype(np.uint8)
