"""Curves in the CSV layout of Live Link Face."""

from pathlib import Path

from studio.exporters.animation import Animation
from studio.live.livelink import ANGLES, SHAPES, values_of


def write_csv(animation: Animation, path: Path) -> None:
    """A row for each frame; angles are radians."""
    names, rate = animation.result.weight_names, animation.result.frame_rate
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(["Timecode", "BlendShapeCount", *SHAPES, *ANGLES]) + "\n")
        for pose in animation.poses():
            weights = dict(zip(names, pose.expression.weights, strict=True))
            values = values_of(weights, pose.scene_from_head, pose.expression.gaze)
            cells = (f"{value + 0.0:.10f}" for value in values)
            file.write(",".join([_timecode(pose.frame, rate), str(len(values)), *cells]) + "\n")


def _timecode(frame: int, rate: float) -> str:
    seconds, frames = divmod(frame, max(round(rate), 1))
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}:{frames:02d}.000"
