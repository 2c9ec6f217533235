"""Webcams, which run freely and are matched by the time of each frame."""

import sys
import threading
import time
from functools import partial

import cv2

from studio.capture.devices.device import Bank, Control, Device, DeviceError, Grab, open_each
from studio.capture.devices.setup import CameraSetup

_FAILURES_MEAN_UNPLUGGED = 10
_MOST_WEBCAMS = 8
_V4L2_MANUAL, _V4L2_STEP = 1, 0.1  # its exposure menu's item; milliseconds in its exposure's unit


class Webcam(Device):
    """A camera that OpenCV can open."""

    bytes_per_pixel = 3

    def __init__(self, name: str, number: int, setup: CameraSetup) -> None:
        self.name, self.label = name, f"Webcam {number}"
        self._lock, self._failures = threading.Lock(), 0
        self._capture = capture = _open(number)
        # Uncompressed, two webcams are more than one USB 2 controller carries.
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        if setup.size:
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, setup.size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, setup.size[1])
        capture.set(cv2.CAP_PROP_FPS, setup.fps)
        delivered, picture = capture.read()
        if not delivered:
            capture.release()
            raise DeviceError("it is absent, in use by another program, or not ours to use")
        self.size = picture.shape[1::-1]
        self.rate = capture.get(cv2.CAP_PROP_FPS)

    def arm(self) -> None:
        """It has been running since it was opened."""

    def grab(self, timeout: float) -> Grab | None:
        """The next frame; OpenCV has no way to wait for less than its own timeout."""
        with self._lock:
            grabbed, arrived = self._capture.grab(), time.monotonic()
            stamp = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            delivered, picture = self._capture.retrieve() if grabbed else (False, None)
        self._failures = 0 if delivered else self._failures + 1
        if self._failures >= _FAILURES_MEAN_UNPLUGGED:
            raise DeviceError("it has stopped answering, as if unplugged")
        if not delivered:
            time.sleep(timeout)
            return None
        # Video4Linux stamps a frame on the monotonic clock, before it waits in any buffer.
        if 0 <= arrived - stamp < 2:
            arrived = stamp
        return Grab(cv2.cvtColor(picture, cv2.COLOR_BGR2RGB), arrived)

    def close(self) -> None:
        """Release it."""
        with self._lock:
            self._capture.release()

    def controls(self) -> dict[str, Control]:
        """Only Video4Linux gives these a known meaning."""
        if sys.platform != "linux":
            return {}
        with self._lock:
            exposure, gain = map(self._capture.get, (cv2.CAP_PROP_EXPOSURE, cv2.CAP_PROP_GAIN))
        found = {
            "exposure": Control(exposure * _V4L2_STEP, _V4L2_STEP, 200.0, "ms"),
            "gain": Control(gain, 0.0, 255.0, "steps"),
        }
        return {name: control for name, control in found.items() if control.value >= 0}

    def adjust(self, control: str, value: float) -> None:
        """Setting the exposure turns off its automatic control."""
        with self._lock:
            if control == "exposure":
                self._capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _V4L2_MANUAL)
                self._capture.set(cv2.CAP_PROP_EXPOSURE, round(value / _V4L2_STEP))
            else:
                self._capture.set(cv2.CAP_PROP_GAIN, round(value))


def open_webcams(setup: CameraSetup, numbers: list[int]) -> Bank:
    """The webcams with these numbers."""
    names = setup.named(len(numbers))
    devices, notes = open_each(
        {name: partial(Webcam, name, n, setup) for name, n in zip(names, numbers, strict=True)}
    )
    for device in devices:
        if setup.size not in (None, device.size):
            notes.append(
                "{} does not offer that size, and films at {}×{}.".format(device.name, *device.size)
            )
        if isinstance(device, Webcam) and 0 < device.rate < 0.98 * setup.fps:
            notes.append(f"{device.name} gives only {device.rate:g} frames a second. Lower --fps.")
    return Bank(devices, setup.fps, "free", notes=notes)


def list_webcams() -> list[int]:
    """The numbers of the webcams that open."""
    found = []
    for number in range(_MOST_WEBCAMS):
        capture = _open(number)
        if capture.isOpened():
            found.append(number)
        capture.release()
    return found


def _open(number: int) -> cv2.VideoCapture:
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    # Left to choose, OpenCV goes on to back ends that look for cameras on the network.
    back_end = {"win32": cv2.CAP_MSMF, "darwin": cv2.CAP_AVFOUNDATION}.get(sys.platform)
    return cv2.VideoCapture(number, back_end or cv2.CAP_V4L2)
