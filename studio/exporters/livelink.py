"""Curves in the CSV layout of Live Link Face."""

from pathlib import Path

from studio.exporters.animation import Animation
from studio.live.livelink import COLUMNS, values_of

_STEPS = 1000  # of a sixtieth of a second, in which times are written
_SECOND = 60 * _STEPS


def write_csv(animation: Animation, path: Path) -> None:
    """A row for each frame; angles are radians."""
    names, timecode = animation.result.weight_names, animation.result.timecode
    times = _times([timecode.seconds(frame) for frame in animation.frames])
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(COLUMNS) + "\n")
        for time, pose in zip(times, animation.poses(), strict=True):
            weights = dict(zip(names, pose.expression.weights, strict=True))
            values = values_of(weights, pose.scene_from_head, pose.expression.gaze)
            cells = (f"{value + 0.0:.10f}" for value in values)
            file.write(",".join([time, str(len(values)), *cells]) + "\n")


def _times(seconds: list[float]) -> list[str]:
    """As hh:mm:ss:ff.fff, which Unreal reads as 3600 hh + 60 mm + ss + ff.fff / 60.

    Its newer versions divide by 30 if no ff is above 30, as in a very short or slow take. The last
    time is then written with a second carried into ff, which every version reads rightly.
    """
    times = [divmod(round(one * _SECOND), _SECOND) for one in seconds]
    if 0 < max(steps for _, steps in times) <= _SECOND // 2 and times[-1][0]:
        times[-1] = times[-1][0] - 1, times[-1][1] + _SECOND
    return [
        f"{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}:{steps / _STEPS:06.3f}"
        for whole, steps in times
    ]
