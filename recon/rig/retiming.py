"""A picture as it would have been a fraction of a frame later, by optical flow."""

import threading
from collections.abc import Mapping

import cv2
import numpy as np

from recon.rig import tuning

_own = threading.local()


def retimed(
    picture: np.ndarray, neighbours: Mapping[float, np.ndarray], later: np.ndarray
) -> np.ndarray:
    """A grey or RGB picture, moved on by `later` frames, which may be a grid over it.

    `neighbours` are one or two pictures by how many frames later they are. With two, the motion
    is a parabola through both. Only the one picture is sampled, so nothing is doubled.
    """
    height, width = picture.shape[:2]
    shrink = max(1.0, np.sqrt(height * width / tuning.FLOW_PIXELS))
    size = max(round(width / shrink), 32), max(round(height / shrink), 32)
    times = cv2.resize(later.astype(np.float32).reshape(len(later), -1), size)[..., None]
    small, shifts = _small(picture, size), np.zeros((*size[::-1], 2), np.float32)
    for time, other in neighbours.items():
        share = times / time
        for another in neighbours.keys() - {time}:
            share *= (times - another) / (time - another)
        shifts += share * _flow().calc(small, _small(other, size), None)
    shifts *= np.divide((width, height), size, dtype=np.float32)
    grid = cv2.resize(shifts, (width, height))
    places = np.dstack(np.meshgrid(np.arange(width, dtype="f4"), np.arange(height, dtype="f4")))
    return cv2.remap(picture, places - grid, None, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)


def _small(picture: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    grey = picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    return cv2.resize(grey, size, interpolation=cv2.INTER_AREA)


def _flow() -> cv2.DISOpticalFlow:
    if not hasattr(_own, "flow"):
        _own.flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
        _own.flow.setFinestScale(tuning.FLOW_SCALE)
        _own.flow.setVariationalRefinementIterations(tuning.FLOW_REFINEMENTS)
    return _own.flow
