"""First guesses at uncalibrated cameras, from the pose that the average face has in each view."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon.landmarks import layout
from recon.rig import tuning

INNER = np.setdiff1d(np.arange(layout.COUNT), layout.OUTLINE)[:: tuning.LANDMARK_STRIDE]


def usual_lens(name: str, size: tuple[int, int], focal: float = tuning.USUAL_FOCAL) -> Camera:
    """A centred pinhole, whose `focal` length is given in the picture's longer sides."""
    (x, y), pixels = np.subtract(size, 1) / 2, focal * max(size)
    return Camera(name, size, np.array([[pixels, 0, x], [0, pixels, y], [0, 0, 1]]))


def resect(average: np.ndarray, lenses: Sequence[Camera], pixels: np.ndarray) -> list[Camera]:
    """The lenses placed around the (468, 3) `average` face, from (f, c, 468, 2) landmarks or NaN.

    The world is the head in one frame. Each camera is placed from all that were placed before it.
    """
    seen = np.isfinite(pixels[:, :, 0, 0])
    poses = np.full((*seen.shape, 4, 4), np.nan)
    for frame, view in np.argwhere(seen):
        poses[frame, view] = _camera_from_head(average, lenses[view], pixels[frame, view])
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


def _camera_from_head(average: np.ndarray, lens: Camera, pixels: np.ndarray) -> np.ndarray:
    _, rotation, translation = cv2.solvePnP(
        average[INNER].astype(float),
        pixels[INNER].astype(float),
        lens.matrix,
        lens.distortion,
        flags=cv2.SOLVEPNP_SQPNP,
    )
    return rigid.compose(cv2.Rodrigues(rotation)[0], translation)
