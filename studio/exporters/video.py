"""An H.264 preview, for judging the tracking by eye."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import starmap
from pathlib import Path

import numpy as np

from calibration import rigid
from calibration.errors import MienError
from recon.actor.eyes import Part
from recon.mesh import topology
from studio.exporters.animation import Animation, Pose
from studio.exporters.encoding import encode_mp4
from studio.exporters.overlay import CLAY, Overlay, RegionOfInterest, most_frontal, open_wireframe
from studio.footage import Take
from studio.store.schema import TRACKED

_SKULL_STRIDE = 5


def write_mp4(animation: Animation, path: Path) -> None:
    """The mesh over one camera's footage, beside the shaded head, at the take's frame rate."""
    result = animation.result
    take = result.open_take()
    with closing(take.footage):
        if take.rig is None:
            raise MienError(f"{result.path} has lost its rig.toml. Run `mien reconstruct` again.")
        pose = animation.pose(animation.frames[0]).mesh.world_from_head
        camera = (
            most_frontal(take.rig, pose) if animation.camera is None else take.rig[animation.camera]
        )
        animation = replace(animation, whole_head=animation.has_head)
        roi = RegionOfInterest.around(camera, _trusted_meshes(animation), pose)
        if animation.whole_head:
            edges, colours = open_wireframe(animation.model), _head_colours(animation)
        else:
            edges, colours = topology.edges(result.quads)[0], CLAY[None]
        overlay = Overlay(roi, result.triangles, edges)
        paint = None if animation.makeup is None else (result.uv, animation.makeup)
        triangles = animation.polygons.triangles

        def draw(one: Pose, image: np.ndarray | None) -> np.ndarray:
            shaded = Part(rigid.apply(one.mesh.world_from_head, one.in_head), triangles, colours)
            return overlay.draw(one.frame, image, one.mesh.vertices, one.mesh.lost, shaded, paint)

        pictures = starmap(
            draw, zip(animation.poses(), _images(take, camera.name, animation.frames), strict=True)
        )
        encode_mp4(animation, pictures, roi.picture_size, path)


def _head_colours(animation: Animation) -> np.ndarray:
    """Of the exported mesh, whose face may be the dense one."""
    colours = animation.head.plain_colours(CLAY)
    added = np.tile(CLAY, (animation.vertex_count - len(colours), 1))
    return np.insert(colours, len(animation.actor.rest), added, axis=0)


def _trusted_meshes(animation: Animation) -> Iterator[np.ndarray]:
    """With the skull. A lost mesh can be anywhere, and must not widen the region."""
    skull = np.zeros((0, 3))
    if animation.whole_head:
        rest = animation.head.skin.rest
        skull = rest[rest[:, 1] > 0][::_SKULL_STRIDE]
    for frame in animation.frames:
        animation.cancel.check()
        mesh = animation.stored.read_frame(TRACKED, frame)
        if frame == animation.frames[0] or not mesh.lost:
            yield np.r_[mesh.vertices, rigid.apply(mesh.world_from_head, skull)]


def _images(take: Take, camera: str, frames: tuple[int, ...]) -> Iterator[np.ndarray | None]:
    view, wanted = take.footage.names.index(camera), set(frames)
    for frame_set in take.footage.frames(frames[0], frames[-1] + 1, colour=True):
        if frame_set.index in wanted:
            yield frame_set.images[view]
