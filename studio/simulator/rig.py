"""The cameras of the virtual rig."""

import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid
from calibration.camera import Camera, Rig

STAGE_CENTRE = np.array([0.0, 0.0, 70.0])  # mm; where the face is, in a world with y up

_WIDEST = 42.0  # degrees from straight ahead to the outermost camera
_STEP = 20.0  # degrees between neighbours, where there is room


def virtual_rig(count: int, size: tuple[int, int] = (640, 480)) -> Rig:
    """An arc of cameras, set up by hand as it were: no two lenses or distances are alike."""
    random = np.random.default_rng(count)
    reach = min(_WIDEST, _STEP * (count - 1) / 2)
    cameras = []
    for index, yaw in enumerate(np.linspace(-reach, reach, count)):
        pitch = (10 if index % 2 else -5) if count > 2 else 0
        angles = np.array([yaw, pitch, 0]) + random.normal(0, 1, 3)
        aim = Rotation.from_euler("YXZ", angles, degrees=True).as_matrix()
        centre = STAGE_CENTRE + aim[:, 2] * random.uniform(680, 740)
        focal = min(size) * random.uniform(2.55, 2.7)
        x, y = np.multiply(size, random.normal(0.5, 0.01, 2))
        cameras.append(
            Camera(
                f"cam{index}",
                size,
                np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]),
                np.array([random.uniform(-0.3, -0.1), 0, 0, 0, 0]),
                rigid.invert(rigid.compose(aim * [1, -1, -1], centre)),
            )
        )
    return Rig(tuple(cameras))
