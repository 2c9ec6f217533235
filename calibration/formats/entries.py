"""Checking one camera's numbers, whichever format they came from."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from calibration import rigid
from calibration.camera import Camera, Rig
from calibration.errors import MienError

MILLIMETRES_IN = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
UNKNOWN_SIZE = (0, 0)

_MAX_SIDE_PIXELS = 65535
_MAX_SKEW_PIXELS = 1e-6
_MOST_CAMERAS = 1000
_LARGEST_NUMBER = 1e12


class EntryError(Exception):
    """What is wrong with one camera."""


@contextmanager
def entry(path: Path, where: str) -> Iterator[None]:
    """Say in which file and camera an `EntryError` arose."""
    try:
        yield
    except EntryError as error:
        raise MienError(
            f"{path}, {where}: {error}. Correct the file, or calibrate again."
        ) from error


def unsupported_lens(model: str) -> EntryError:
    """The refusal of a lens that could only be approximated."""
    return EntryError(f"the lens model is {model}, and Mien has only OpenCV's pinhole model")


def camera_from(table: Mapping[str, Any]) -> Camera:
    """From Anipose's keys; the rotation is a vector or a matrix, and the size may be None."""
    if table.get("fisheye"):
        raise unsupported_lens("fisheye")
    name = table.get("name")
    if type(name) not in (str, int) or not str(name).strip():
        raise EntryError("name must be given, and be that of the camera's video or folder")
    size = UNKNOWN_SIZE if table.get("size", ()) is None else _size(table)
    matrix, distortion = _matrix(table), _distortion(table)
    pose = rigid.compose(_rotation(table), numbers(table, "translation", (3,)))
    return Camera(unicodedata.normalize("NFC", str(name)), size, matrix, distortion, pose)


def rig_from(path: Path, cameras: Sequence[Camera], units: object) -> Rig:
    """The cameras as a rig, in millimetres if `units` is one of `MILLIMETRES_IN`."""
    if not cameras:
        raise MienError(f"{path} holds no cameras. Check that it is a finished calibration.")
    if len(cameras) > _MOST_CAMERAS:
        raise MienError(f"{path} has more than {_MOST_CAMERAS} cameras. Export only those in use.")
    names = [camera.name for camera in cameras]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise MienError(f"{path} has two cameras named {twice!r}. Name each after its own footage.")
    unit = str(units).strip().lower()
    if unit in ("unstated", "arbitrary"):
        return Rig(tuple(cameras), "unstated" if unit == "unstated" else "arbitrary")
    if unit not in MILLIMETRES_IN:
        raise MienError(
            f"{path} gives its units as {units!r}. Use one of {', '.join(MILLIMETRES_IN)}."
        )
    return Rig(tuple(cameras)).scaled(MILLIMETRES_IN[unit])


def with_units(rig: Rig, units: str) -> Rig:
    """A rig of unknown scale in millimetres, given its unit's name or length in millimetres."""
    if rig.units == "mm":
        raise MienError("This rig's units are known already. Leave out --units.")
    with suppress(ValueError):
        millimetres = MILLIMETRES_IN.get(units.strip().lower()) or float(units)
        if 0 < millimetres < _LARGEST_NUMBER:
            return rig.scaled(millimetres)
    raise MienError(f"--units takes {', '.join(MILLIMETRES_IN)} or a length in mm, not {units!r}.")


def numbers(table: Mapping[str, Any], key: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """A finite array; a vector may be written as a row or a column, as OpenCV leaves it."""
    if table.get(key) is None:
        raise EntryError(f"{key} is missing")
    wanted = f"{key} must be {' × '.join(map(str, shape)) if shape else 'a list of'} numbers"
    try:
        values = np.array(table[key]).squeeze()
    except ValueError as error:
        raise EntryError(wanted) from error
    if values.dtype.kind not in "if" or (shape and values.shape != shape):
        raise EntryError(wanted)
    if not (np.abs(values) < _LARGEST_NUMBER).all():
        raise EntryError(f"{key} holds a number that is not finite")
    return values.astype(np.float64)


def floats(words: Sequence[str]) -> list[float]:
    """Numbers from their text."""
    try:
        values = [float(word) for word in words]
    except ValueError as error:
        raise EntryError(f"a number is expected ({error})") from error
    if not all(abs(value) < _LARGEST_NUMBER for value in values):
        raise EntryError("a number is not finite")
    return values


def _rotation(table: Mapping[str, Any]) -> np.ndarray:
    values = numbers(table, "rotation")
    if values.shape == (3,):
        return cv2.Rodrigues(values)[0]
    if values.shape != (3, 3):
        raise EntryError("rotation must be 3 numbers, or a 3 × 3 matrix")
    if np.abs(values @ values.T - np.eye(3)).max() > 1e-3 or np.linalg.det(values) < 0:
        raise EntryError("the rotation matrix also scales, shears or mirrors")
    u, _, vt = np.linalg.svd(values)
    return u @ vt


def _size(table: Mapping[str, Any]) -> tuple[int, int]:
    size = numbers(table, "size", (2,))
    if (size % 1).any() or size.min() < 1 or size.max() > _MAX_SIDE_PIXELS:
        raise EntryError(f"size must be whole numbers of pixels from 1 to {_MAX_SIDE_PIXELS}")
    return int(size[0]), int(size[1])


def _matrix(table: Mapping[str, Any]) -> np.ndarray:
    matrix = numbers(table, "matrix", (3, 3))
    if matrix[1, 0] or matrix[2].tolist() != [0, 0, 1]:
        raise EntryError("matrix must have the form [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]")
    if abs(matrix[0, 1]) > _MAX_SKEW_PIXELS:
        raise EntryError("matrix has skew, which Mien's camera model lacks")
    if matrix.diagonal().min() <= 0:
        raise EntryError("the focal lengths in matrix must be positive")
    return matrix


def _distortion(table: Mapping[str, Any]) -> np.ndarray:
    terms = numbers(table, "distortions")
    if terms.ndim != 1 or len(terms) not in (4, 5, 8, 12, 14):
        raise EntryError("distortions must be 4, 5 or 8 numbers in OpenCV's order")
    if terms[8:].any():
        raise EntryError("distortions has thin-prism or tilt terms, which Mien's lens model lacks")
    return np.append(terms, 0.0) if len(terms) == 4 else terms[:8]
