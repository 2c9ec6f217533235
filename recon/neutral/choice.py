"""Choosing the reference frame: one that is sharp, frontal and restful."""

from collections.abc import Sequence

import cv2
import numpy as np

from recon.deform.morphable import Fit
from recon.landmarks import layout
from recon.landmarks.networks import Picture, square_around
from recon.landmarks.poses import shapes_of
from recon.model import FaceModel
from recon.neutral import tuning

_CROP = 256
_MIDDLE = slice(_CROP // 4, -_CROP // 4)
_TILES = (6, 6)


def tile_statistics(image: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    """(2, t) each tile's log brightness, and the contrast of its finest edges over coarser ones."""
    crop = Picture(image).crop(square_around(landmarks), _CROP).mean(2)
    fine, middle, coarse = (cv2.GaussianBlur(crop, (0, 0), s) for s in tuning.SHARPNESS_SCALES)
    brightness, finer, coarser = (
        cv2.resize(one[_MIDDLE, _MIDDLE], _TILES, interpolation=cv2.INTER_AREA).ravel() + 1e-9
        for one in (np.log(crop + 0.05), (fine - middle) ** 2, (middle - coarse) ** 2)
    )
    return np.array([brightness - brightness.mean(), np.sqrt(finer / coarser)])


def choose_reference(
    model: FaceModel,
    pixels: np.ndarray,
    fits: Sequence[Fit],
    tiles: np.ndarray,
    ahead: np.ndarray,
) -> int:
    """The best of k frames, by (k, 468, 2) landmarks, fits, `tile_statistics`, and the way to look.

    It minimises the sum of squares of expression, parted lips, lowered lids, turn, blur, and
    unusual brightness, as of a hand, each over its own scale. Wrinkles and teeth look sharp too,
    so only less sharpness than is usual counts.
    """
    shapes = model.landmarks.on(model.expressions)
    weights = np.array([fit.coefficients[: len(shapes)] for fit in fits])
    expression = np.linalg.norm(np.tensordot(weights, shapes, 1), axis=2).std(1)
    upright = shapes_of(pixels[:, None])[..., 1]
    right, left, lips = (
        (upright[:, lower] - upright[:, upper]).mean(1)
        for upper, lower in zip(layout.EDGES[::2], layout.EDGES[1::2], strict=True)
    )
    lids = np.minimum(right, left)
    lowered = np.abs(1 - lids / np.percentile(lids, tuning.OPEN_PERCENTILE))
    turn = np.arccos(np.clip([fit.world_from_head[:3, 2] @ ahead for fit in fits], -1, 1))
    brightness, sharpness = np.median(tiles, axis=0)
    blur = (1 - np.median(tiles[:, 1] / sharpness, axis=1)).clip(0)
    unusual = (tiles[:, 0] - brightness).std(1)
    faults = np.c_[expression, lips, lowered, turn, blur, unusual] / tuning.REFERENCE_FAULTS
    return int((faults**2).sum(1).argmin())
