"""Detail as a displacement map or a normal map for each frame, on the base mesh's UVs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from recon.mesh.geometry import unit
from studio.exporters.animation import Animation
from studio.exporters.textures import write_tiles
from studio.store.detail import quantised


def write_displacement(animation: Animation, folder: Path) -> None:
    """16-bit grey: 32768 is no displacement, and a step is 0.002 mm outwards."""
    _write_maps(animation, folder, lambda heights, _: quantised(heights))


def write_normals(animation: Animation, folder: Path) -> None:
    """In tangent space, with green upwards as OpenGL and Blender have it."""
    _write_maps(animation, folder, _normals)


def _normals(heights: np.ndarray, step: np.ndarray) -> np.ndarray:
    down, across = np.gradient(heights)
    normals = unit(np.dstack([-across / step, down / step, np.ones_like(step)]))
    return (127.5 * (normals + 1)).round().astype("u1")


def _write_maps(
    animation: Animation, folder: Path, draw: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> None:
    """`draw` makes a picture of a tile's heights and the millimetres between its texels."""
    tiling = animation.wrap.tiling(animation.actor.rest, animation.result.uv)
    tiles = dict(tiling.tiles(animation.wrap.tile_sizes))
    steps = {number: tiling.steps(tile) for number, tile in tiles.items()}
    for pose in animation.poses():
        heights = animation.displacement(pose.frame)
        pictures = {
            number: draw(tile.sampled(heights) * tile.on_skin, steps[number])
            for number, tile in tiles.items()
        }
        write_tiles(pictures, folder / f"frame_{pose.frame:06d}.png")
