"""Curves in the CSV layout of Live Link Face."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from studio.exporters.clip import Clip

_EYE = ("Blink", "LookDown", "LookIn", "LookOut", "LookUp", "Squint", "Wide")


def _both(*stems: str) -> list[str]:
    return [stem + side for stem in stems for side in ("Left", "Right")]


SHAPES = (
    *(f"Eye{stem}{side}" for side in ("Left", "Right") for stem in _EYE),
    *(f"Jaw{stem}" for stem in ("Forward", "Right", "Left", "Open")),
    *(f"Mouth{stem}" for stem in ("Close", "Funnel", "Pucker", "Right", "Left")),
    *_both("MouthSmile", "MouthFrown", "MouthDimple", "MouthStretch"),
    *(f"Mouth{stem}{lip}" for stem in ("Roll", "Shrug") for lip in ("Lower", "Upper")),
    *_both("MouthPress", "MouthLowerDown", "MouthUpperUp", "BrowDown"),
    "BrowInnerUp",
    *_both("BrowOuterUp"),
    "CheekPuff",
    *_both("CheekSquint", "NoseSneer"),
    "TongueOut",
)
ANGLES = tuple(
    part + way for part in ("Head", "LeftEye", "RightEye") for way in ("Yaw", "Pitch", "Roll")
)


def write_csv(clip: Clip, path: Path) -> None:
    """A row for each frame; angles are radians."""
    names, rate = [name.lower() for name in clip.result.weight_names], clip.result.frame_rate
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(["Timecode", "BlendShapeCount", *SHAPES, *ANGLES]) + "\n")
        for pose in clip.poses():
            weights = dict(zip(names, pose.record["weights"], strict=True))
            # In recordings, an eye's yaw is positive to the actor's left and its pitch downwards.
            right, left = np.c_[pose.record["gaze"] * [1, -1], [0, 0]]
            head = Rotation.from_matrix(pose.scene_from_head[:3, :3]).as_euler("YXZ")
            values = [*(weights.get(name.lower(), 0) for name in SHAPES), *head, *left, *right]
            cells = (f"{value + 0.0:.10f}" for value in values)
            file.write(",".join([_timecode(pose.frame, rate), str(len(values)), *cells]) + "\n")


def _timecode(frame: int, rate: float) -> str:
    seconds, frames = divmod(frame, max(round(rate), 1))
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}:{frames:02d}.000"
