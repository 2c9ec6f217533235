"""Which cameras to open and how, and opening them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from calibration.errors import MienError
from studio.capture.devices.device import Bank
from studio.footage.layout import check_name
from studio.footage.limits import MOST_CAMERAS
from studio.pipeline.progress import CancelToken, Listener

SYNC_MODES = ("software", "line", "leader", "ptp")
MOST_FRAMES_A_SECOND = 500.0  # Matroska counts in milliseconds

_SPECS = "virtual:5, virtual-board:5, basler-emulated:5, basler:SERIAL,SERIAL or webcam:0,1"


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

    def named(self, count: int) -> tuple[str, ...]:
        """The names of `count` cameras."""
        if not 0 < count <= MOST_CAMERAS:
            raise MienError(f"--cameras {self.cameras} must name from 1 to {MOST_CAMERAS} cameras.")
        names = self.names or tuple(f"cam{index}" for index in range(count))
        if not len({name.casefold() for name in names}) == len(names) == count:
            raise MienError(f"Give {count} different names, one for each camera.")
        return tuple(check_name(name) for name in names)


def open_cameras(
    setup: CameraSetup, progress: Listener | None = None, cancel: CancelToken | None = None
) -> Bank:
    """Open and configure the cameras. Only the back end in use is imported."""
    if not 0.1 <= setup.fps <= MOST_FRAMES_A_SECOND:
        raise MienError(f"--fps must be from 0.1 to {MOST_FRAMES_A_SECOND:g}, not {setup.fps:g}.")
    if setup.sync not in (None, *SYNC_MODES):
        raise MienError(f"There is no --sync {setup.sync}. Choose from {', '.join(SYNC_MODES)}.")
    kind, _, which = (part.strip() for part in setup.cameras.partition(":"))
    items = [item.strip() for item in which.split(",") if item.strip()]
    numbers = [int(item) for item in items if re.fullmatch(r"\d{1,6}", item)]
    if len(set(items)) < len(items):
        raise MienError(f"--cameras {setup.cameras} names a camera twice. Name each once.")
    if kind in ("basler", "basler-emulated") and items:
        from studio.capture.devices import basler

        if kind == "basler":
            bank = basler.open_basler(setup, items)
        else:
            bank = basler.open_emulated(setup, numbers[0] if which.isdecimal() else Path(which))
    elif kind in ("virtual", "virtual-board") and len(numbers) == len(items) == 1:
        from studio.capture.devices.virtual import open_virtual

        _refuse_basler_options(setup)
        bank = open_virtual(setup, numbers[0], kind == "virtual-board", progress, cancel)
    elif kind == "webcam" and 0 < len(numbers) == len(items):
        from studio.capture.devices.webcam import open_webcams

        _refuse_basler_options(setup)
        bank = open_webcams(setup, numbers)
    else:
        raise MienError(f"{setup.cameras!r} names no cameras. Write one of {_SPECS}.")
    _apply_controls(bank, setup)
    return bank


def _refuse_basler_options(setup: CameraSetup) -> None:
    if replace(setup, offset=None, pixel_format=None, sync=None, features=None) != setup:
        raise MienError(
            "--sync, --offset, --pixel-format and --features are for Basler cameras. Omit them."
        )


def _apply_controls(bank: Bank, setup: CameraSetup) -> None:
    for device in bank.devices:
        for name, value in (("exposure", setup.exposure), ("gain", setup.gain)):
            if value is None:
                continue
            if (control := device.controls().get(name)) is None:
                bank.notes.append(f"{device.name} has no {name} control, so it is left as it is.")
                continue
            device.adjust(name, value)
            if not control.low <= value <= control.high:
                limits = f"{control.low:g} to {control.high:g} {control.unit}"
                bank.notes.append(f"The {name} of {device.name} is held within {limits}.")
        if (exposure := device.controls().get("exposure")) and exposure.value > 1000 / bank.rate:
            bank.notes.append(
                f"The exposure of {device.name}, {exposure.value:g} ms, is longer than a frame at "
                f"{bank.rate:g} a second. Shorten it, or frames will be dropped."
            )
