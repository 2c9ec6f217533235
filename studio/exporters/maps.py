"""Detail as a displacement map or a normal map for each frame, on the base mesh's UVs."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from recon.atlas import rasterise_uv, sample
from recon.mesh.geometry import area_vectors, unit
from studio.exporters.animation import Animation
from studio.exporters.textures import png
from studio.store.detail import quantised


def write_displacement(animation: Animation, folder: Path) -> None:
    """16-bit grey: 32768 is no displacement, and a step is 0.002 mm outwards."""
    for frame, heights, _ in _maps(animation):
        (folder / f"frame_{frame:06d}.png").write_bytes(png(quantised(heights)))


def write_normals(animation: Animation, folder: Path) -> None:
    """In tangent space, with green upwards as OpenGL and Blender have it."""
    for frame, heights, step in _maps(animation):
        down, across = np.gradient(heights)
        normals = unit(np.dstack([-across / step, down / step, np.ones_like(step)]))
        (folder / f"frame_{frame:06d}.png").write_bytes(
            png((127.5 * (normals + 1)).round().astype("u1"))
        )


def _maps(animation: Animation) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each frame's heights in the exported UVs, and the millimetres between those texels."""
    wrap, size = animation.wrap, len(animation.wrap.texture)
    copies, uv, triangles = wrap.polygons.split_at_seams()
    raster = rasterise_uv(uv, triangles, size)
    ours = raster.interpolate((wrap.carry @ animation.result.uv)[copies], triangles).reshape(-1, 2)
    meshes = wrap(animation.actor.rest)[copies], np.c_[uv * size, np.zeros(len(uv))]
    skin, texels = (np.linalg.norm(area_vectors(one, triangles), axis=1) + 1e-9 for one in meshes)
    step = cv2.medianBlur(np.sqrt(skin / texels).astype("f4")[raster.triangle], 5)
    for pose in animation.poses():
        heights = sample(animation.displacement(pose.frame), ours).reshape(size, size)
        yield pose.frame, heights * raster.covered, step
