"""First guesses at uncalibrated cameras, from the pose that the average face has in each view."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon.methods.mono.observation import LandmarkView


def resect(average: np.ndarray, lenses: Sequence[Camera], pixels: np.ndarray) -> list[Camera]:
    """The lenses placed around the (468, 3) `average` face, from (f, c, 468, 2) landmarks or NaN.

    The world is the head in one frame. Each camera is placed from all that were placed before it.
    """
    seen = np.isfinite(pixels[:, :, 0, 0])
    poses = np.full((*seen.shape, 4, 4), np.nan)
    for frame, view in np.argwhere(seen):
        world_from_head = LandmarkView(lenses[view], pixels[frame, view]).pose(average)
        poses[frame, view] = lenses[view].camera_from_world @ world_from_head
    frame = seen.sum(1).argmax()
    first = int(np.where(seen[frame], seen.sum(0), -1).argmax())
    placed = {first: poses[frame, first]}
    while len(placed) < len(lenses):
        shared = (seen[:, :, None] & seen[:, None, list(placed)]).sum((0, 2))
        shared[list(placed)] = -1
        if shared[view := int(shared.argmax())] <= 0:
            blind = ", ".join(one.name for v, one in enumerate(lenses) if v not in placed)
            raise MienError(
                f"No face was found in {blind} while another camera saw one. Have the actor turn "
                "slowly towards every camera, or leave those out with --cameras."
            )
        votes = [
            poses[f, view] @ rigid.invert(poses[f, other]) @ pose
            for other, pose in placed.items()
            for f in np.flatnonzero(seen[:, view] & seen[:, other])
        ]
        placed[view] = mean_pose(np.array(votes))
    return [replace(lens, camera_from_world=placed[view]) for view, lens in enumerate(lenses)]


def mean_pose(poses: np.ndarray) -> np.ndarray:
    """Of (k, 4, 4) transforms that differ little."""
    rotation = Rotation.from_matrix(poses[:, :3, :3]).mean().as_matrix()
    return rigid.compose(rotation, np.median(poses[:, :3, 3], axis=0))
