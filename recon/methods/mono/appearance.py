"""An actor's own appearance model, learnt from corrected frames (after Ravikumar, §4)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np

from recon.methods.mono import tuning
from recon.methods.mono.keyframes import AlignedCrop


class AppearanceModel:
    """For each corrected landmark, the linear space of the patches that the operator marked.

    It is given an aligned crop, a landmark's number and its (2,) place in the footage for each.
    """

    def __init__(self, examples: Iterable[tuple[AlignedCrop, int, np.ndarray]]) -> None:
        patches = defaultdict(list)
        for aligned, landmark, pixel in examples:
            patch = _cut(aligned, aligned.in_crop(pixel), tuning.PATCH)
            patches[landmark].append((patch - patch.mean()).ravel())
        self._bases = {}
        for landmark, own in patches.items():
            _, sizes, basis = np.linalg.svd(own, full_matrices=False)
            self._bases[landmark] = basis[sizes > tuning.LEAST_SINGULAR_VALUE * sizes[0]].reshape(
                -1, tuning.PATCH, tuning.PATCH
            )

    def refine(self, aligned: AlignedCrop) -> AlignedCrop:
        """Move each landmark that it knows to where its patch is best explained."""
        points = aligned.points
        shifts, weights = np.zeros_like(points), np.zeros((len(points), 1))
        for landmark, basis in self._bases.items():
            around = _cut(aligned, points[landmark], tuning.PATCH + 2 * tuning.PATCH_SEARCH)
            explained = np.zeros((2 * tuning.PATCH_SEARCH + 1,) * 2, np.float32)
            for one in basis:
                explained += cv2.matchTemplate(around, one, cv2.TM_CCOEFF_NORMED) ** 2
            _, best, _, place = cv2.minMaxLoc(explained)
            near = np.exp(
                -(((points - points[landmark]) / tuning.PATCH_REACH) ** 2).sum(1, keepdims=True) / 2
            )
            near *= np.interp(best, tuning.EXPLAINED, (0, 1))
            shifts, weights = (
                shifts + near * np.subtract(place, tuning.PATCH_SEARCH),
                weights + near,
            )
        return replace(aligned, points=points + shifts / weights.clip(1))


def _cut(aligned: AlignedCrop, centre: np.ndarray, side: int) -> np.ndarray:
    return cv2.getRectSubPix(aligned.crop, (side, side), centre.tolist(), patchType=cv2.CV_32F)
