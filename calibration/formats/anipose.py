"""rig.toml: one table for each camera, laid out as Anipose writes it."""

import tomllib
import unicodedata
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import tomli_w

from calibration import rigid
from calibration.camera import Camera, Rig
from calibration.errors import MienError
from calibration.files import read_text, write_atomically

_LIMIT_BYTES = 4 * 2**20
_MAX_SIDE_PIXELS = 65535
_MAX_SKEW_PIXELS = 1e-6
_MILLIMETRES_IN = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_CAMERA_KEYS = {"name", "size", "matrix", "distortions", "rotation", "translation"}


class _EntryError(Exception):
    """What is wrong with one camera's table."""


def read_rig(path: Path) -> Rig:
    """The rig in a file, in millimetres, with its cameras in the file's order."""
    try:
        document = tomllib.loads(read_text(path, limit=_LIMIT_BYTES))
    except (ValueError, RecursionError) as error:
        raise MienError(
            f"{path} is not valid TOML: {error}. A rig is a TOML file in Anipose's layout."
        ) from error
    scale = _millimetres_per_unit(document.pop("metadata", {}), path)
    cameras: dict[str, Camera] = {}
    for key, table in document.items():
        if not isinstance(table, dict) or not _CAMERA_KEYS & table.keys():
            continue
        try:
            camera = _camera_from(table, scale)
        except _EntryError as error:
            raise MienError(
                f"{path}, [{key}]: {error}. Correct the file, or calibrate again."
            ) from error
        if camera.name in cameras:
            raise MienError(
                f"{path} has two cameras named {camera.name!r}. Name each after its own footage."
            )
        cameras[camera.name] = camera
    if not cameras:
        raise MienError(
            f"{path} holds no cameras. A rig has a table such as [cam_0] for each, with "
            "name, size, matrix, distortions, rotation and translation."
        )
    return Rig(tuple(cameras.values()))


def write_rig(rig: Rig, path: Path) -> None:
    """Write a rig in millimetres, replacing `path` atomically."""
    # Anipose orders cameras by sorting the tables' names as text.
    digits = len(str(len(rig) - 1))
    document = {f"cam_{index:0{digits}}": _table_of(camera) for index, camera in enumerate(rig)}
    write_atomically(path, tomli_w.dumps(document | {"metadata": {"units": "mm"}}).encode())


def _table_of(camera: Camera) -> dict[str, Any]:
    # Unlike cv2.Rodrigues, this stays exact near half a turn, where a y-up world puts cameras.
    from scipy.spatial.transform import Rotation

    return {
        "name": camera.name,
        "size": [int(side) for side in camera.size],
        "matrix": camera.matrix.astype(float).tolist(),
        "distortions": camera.distortion.astype(float).tolist(),
        "rotation": Rotation.from_matrix(camera.rotation).as_rotvec().tolist(),
        "translation": camera.translation.astype(float).tolist(),
    }


def _millimetres_per_unit(metadata: Any, path: Path) -> float:
    units = metadata.get("units", "mm") if isinstance(metadata, dict) else "mm"
    scale = _MILLIMETRES_IN.get(str(units).strip().lower())
    if scale is None:
        raise MienError(
            f"{path} gives its units as {units!r}. "
            f"Set metadata.units to one of {', '.join(_MILLIMETRES_IN)}."
        )
    return scale


def _camera_from(table: dict[str, Any], scale: float) -> Camera:
    if table.get("fisheye"):
        raise _EntryError("the lens model is fisheye, and Mien has only OpenCV's pinhole model")
    name = table.get("name")
    if type(name) not in (str, int) or not str(name).strip():
        raise _EntryError("name must be given, and be that of the camera's video or folder")
    size, matrix, distortion = _size(table), _matrix(table), _distortion(table)
    rotation = cv2.Rodrigues(_numbers(table, "rotation", (3,)))[0]
    pose = rigid.compose(rotation, _numbers(table, "translation", (3,)) * scale)
    return Camera(unicodedata.normalize("NFC", str(name)), size, matrix, distortion, pose)


def _size(table: dict[str, Any]) -> tuple[int, int]:
    size = _numbers(table, "size", (2,))
    if (size % 1).any() or size.min() < 1 or size.max() > _MAX_SIDE_PIXELS:
        raise _EntryError(f"size must be whole numbers of pixels from 1 to {_MAX_SIDE_PIXELS}")
    return int(size[0]), int(size[1])


def _matrix(table: dict[str, Any]) -> np.ndarray:
    matrix = _numbers(table, "matrix", (3, 3))
    if matrix[1, 0] or matrix[2].tolist() != [0, 0, 1]:
        raise _EntryError("matrix must have the form [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]")
    if abs(matrix[0, 1]) > _MAX_SKEW_PIXELS:
        raise _EntryError("matrix has skew, which Mien's camera model lacks")
    if matrix.diagonal().min() <= 0:
        raise _EntryError("the focal lengths in matrix must be positive")
    return matrix


def _distortion(table: dict[str, Any]) -> np.ndarray:
    terms = _numbers(table, "distortions")
    if terms.ndim != 1 or len(terms) not in (4, 5, 8, 12, 14):
        raise _EntryError("distortions must be 4, 5 or 8 numbers in OpenCV's order")
    if terms[8:].any():
        raise _EntryError("distortions has thin-prism or tilt terms, which Mien's lens model lacks")
    return np.append(terms, 0.0) if len(terms) == 4 else terms[:8]


def _numbers(table: dict[str, Any], key: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """A finite array; a vector may be written as a row or a column, as OpenCV leaves it."""
    if key not in table:
        raise _EntryError(f"{key} is missing")
    wanted = f"{key} must be {' × '.join(map(str, shape)) if shape else 'a list of'} numbers"
    try:
        values = np.array(table[key]).squeeze()
    except ValueError as error:
        raise _EntryError(wanted) from error
    if values.dtype.kind not in "if" or (shape and values.shape != shape):
        raise _EntryError(wanted)
    if not np.isfinite(values).all():
        raise _EntryError(f"{key} holds a number that is not finite")
    return values.astype(np.float64)
