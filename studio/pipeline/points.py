"""The operator's own landmarks: a TOML file with a table of points for each camera."""

import math
from pathlib import Path

import numpy as np

from calibration.camera import Rig
from calibration.errors import MienError
from calibration.files import parse_toml, read_text
from recon.landmarks import layout


def read_points(path: Path | None, rig: Rig) -> np.ndarray:
    """(c, 468, 2) pixels in the rig's cameras, NaN where the file gives none."""
    pixels = np.full((len(rig), layout.COUNT, 2), np.nan)
    if path is None:
        return pixels
    tables = parse_toml(read_text(path), path)
    for camera, points in tables.items():
        if camera not in rig.names or not isinstance(points, dict):
            raise MienError(
                f"{path}: {camera!r} is not a table for a camera in use. "
                f"Put the points under one of {', '.join(f'[{name}]' for name in rig.names)}."
            )
        for name, pixel in points.items():
            where = f"{path}: [{camera}] {name}"
            place = rig.names.index(camera), _landmark(name, where)
            pixels[place] = _pixel(pixel, rig[camera].size, where)
    return pixels


def _landmark(name: str, where: str) -> int:
    if name in layout.NAMED:
        return layout.NAMED[name]
    if name.isdecimal() and int(name) < layout.COUNT:
        return int(name)
    raise MienError(
        f"{where} is no landmark. Use a number below {layout.COUNT}, "
        f"or one of {', '.join(layout.NAMED)}."
    )


def _pixel(value: object, size: tuple[int, int], where: str) -> tuple[float, float]:
    match value:
        case [int() | float() as x, int() | float() as y] if math.isfinite(x + y):
            if -0.5 <= x <= size[0] - 0.5 and -0.5 <= y <= size[1] - 0.5:
                return x, y
    raise MienError(f"{where} must be [x, y] in pixels, inside the {size[0]}×{size[1]} picture.")
