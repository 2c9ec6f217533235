"""Which cameras to open and how."""

from dataclasses import dataclass
from pathlib import Path

from calibration.errors import MienError
from studio.footage.layout import check_name
from studio.footage.limits import MOST_CAMERAS

SYNC_MODES = ("software", "line", "leader", "ptp")
MOST_FRAMES_A_SECOND = 500.0  # Matroska counts in milliseconds


@dataclass(frozen=True)
class CameraSetup:
    """The operator's choices. Whatever is None stays as the camera, or its .pfs file, has it.

    Attributes:
        cameras: such as "virtual:5" or "basler:40001,40002".
        fps: frames a second.
        names: for the cameras, in order; by default cam0, cam1 and so on.
        exposure: milliseconds.
        gain: decibels, or the camera's own steps if it has no others.
        size: width and height of the picture.
        offset: for Basler cameras, the left and top of that region; by default it is centred.
        pixel_format: for Basler cameras, such as "Mono8", "Mono12" or "BayerRG8".
        sync: for Basler cameras, one of `SYNC_MODES`.
        trigger_line: the input that carries the trigger, for "line" and "leader".
        output_line: the output on which the leader signals its exposure.
        features: for Basler cameras, a .pfs file for all, or a folder with NAME.pfs for each.
        microphone: "default", an input's number or a part of its name, or "none". By default only
            the virtual rig has one.
    """

    cameras: str
    fps: float = 30.0
    names: tuple[str, ...] = ()
    exposure: float | None = None
    gain: float | None = None
    size: tuple[int, int] | None = None
    offset: tuple[int, int] | None = None
    pixel_format: str | None = None
    sync: str | None = None
    trigger_line: str = "Line1"
    output_line: str = "Line2"
    features: Path | None = None
    microphone: str | None = None

    def named(self, count: int) -> tuple[str, ...]:
        """The names of `count` cameras."""
        if not 0 < count <= MOST_CAMERAS:
            raise MienError(f"--cameras {self.cameras} must name from 1 to {MOST_CAMERAS} cameras.")
        names = self.names or tuple(f"cam{index}" for index in range(count))
        if not len({name.casefold() for name in names}) == len(names) == count:
            raise MienError(f"Give {count} different names, one for each camera.")
        return tuple(check_name(name) for name in names)
