"""What the virtual actor does: a three-second phrase that starts and ends at rest."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid

SECONDS = 3.0

# When each gesture peaks and how long it takes to get there, in seconds, and its ARKit shapes.
_GESTURES = (
    (0.50, 0.42, {"browInnerUp": 0.85, "browOuterUp": 0.8, "eyeWide": 0.3}),
    (0.95, 0.38, {"jawOpen": 0.45}),
    (1.35, 0.14, {"eyeBlink": 0.9}),
    (1.75, 0.50, {"mouthSmile": 0.75, "cheekSquint": 0.4}),
    (2.35, 0.32, {"mouthPucker": 0.6, "browDown": 0.5}),
    (2.70, 0.22, {"jawOpen": 0.2, "mouthFunnel": 0.3}),
)
_TURN = np.array([9.0, 3.0, 2.0])  # degrees of yaw, pitch and roll
_SWAY = np.array([5.0, 2.0, 4.0])  # mm


def weights_at(seconds: float, names: Sequence[str]) -> np.ndarray:
    """(e,) weights of the named blend shapes."""
    weights = np.zeros(len(names))
    for peak, rise, shapes in _GESTURES:
        level = np.cos(np.clip((seconds % SECONDS - peak) / rise, -1, 1) * np.pi / 2) ** 2
        weights += [
            level * shapes.get(n.removesuffix("Left").removesuffix("Right"), 0) for n in names
        ]
    return weights.clip(0, 1)


def pose_at(seconds: float) -> np.ndarray:
    """(4, 4) `world_from_head`."""
    phase = 2 * np.pi * seconds / SECONDS
    swing = np.sin(phase * np.array([1, 2, 1])) * np.sin(phase / 2) ** 2 * 1.5
    turn = Rotation.from_euler("YXZ", swing * _TURN, degrees=True)
    return rigid.compose(turn.as_matrix(), swing * _SWAY)
