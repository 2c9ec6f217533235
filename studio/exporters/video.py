"""An H.264 preview, for judging the tracking by eye."""

from collections.abc import Iterator
from contextlib import closing
from itertools import starmap
from pathlib import Path

import numpy as np

from calibration import rigid
from calibration.errors import MienError
from studio.exporters.animation import Animation, Pose
from studio.exporters.encoding import encode_mp4
from studio.exporters.overlay import Overlay, RegionOfInterest, most_frontal
from studio.footage import Take
from studio.store.schema import TRACKED


def write_mp4(animation: Animation, path: Path) -> None:
    """The mesh over one camera's footage, beside a shaded view, at the take's frame rate."""
    result = animation.result
    take = result.open_take()
    with closing(take.footage):
        if take.rig is None:
            raise MienError(f"{result.path} has lost its rig.toml. Run `mien reconstruct` again.")
        pose = animation.pose(animation.frames[0]).mesh.world_from_head
        camera = (
            most_frontal(take.rig, pose) if animation.camera is None else take.rig[animation.camera]
        )
        roi = RegionOfInterest.around(camera, _trusted_meshes(animation), pose)
        overlay = Overlay(roi, result.triangles, result.quads)

        def draw(one: Pose, image: np.ndarray | None) -> np.ndarray:
            vertices = one.mesh.vertices
            paint = None if animation.makeup is None else (result.uv, animation.makeup)
            dense = (
                (
                    rigid.apply(one.mesh.world_from_head, one.in_head),
                    animation.subdivided.triangles,
                )
                if animation.dense
                else None
            )
            return overlay.draw(one.frame, image, vertices, one.mesh.lost, dense, paint)

        pictures = starmap(
            draw, zip(animation.poses(), _images(take, camera.name, animation.frames), strict=True)
        )
        encode_mp4(animation, pictures, roi.picture_size, path)


def _trusted_meshes(animation: Animation) -> Iterator[np.ndarray]:
    """A lost mesh can be anywhere, and must not widen the region."""
    for frame in animation.frames:
        animation.cancel.check()
        mesh = animation.stored.read_frame(TRACKED, frame)
        if frame == animation.frames[0] or not mesh.lost:
            yield mesh.vertices


def _images(take: Take, camera: str, frames: tuple[int, ...]) -> Iterator[np.ndarray | None]:
    view, wanted = take.footage.names.index(camera), set(frames)
    for frame_set in take.footage.frames(frames[0], frames[-1] + 1, colour=True):
        if frame_set.index in wanted:
            yield frame_set.images[view]
