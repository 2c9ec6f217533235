"""An actor's own appearance model, learnt from corrected frames (after Ravikumar, §4)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np

from recon.mono.keyframes import Portrait

_PATCH, _SEARCH = 25, 10  # pixels of the crop
_EXPLAINED = (0.5, 0.75)  # share of a patch's contrast, between which a match starts to count
_REACH = 9.0  # pixels over which a landmark takes its neighbours along


class AppearanceModel:
    """For each corrected landmark, the linear space of the patches that the operator marked.

    It is given a portrait, a landmark's number and its (2,) place in the footage for each.
    """

    def __init__(self, examples: Iterable[tuple[Portrait, int, np.ndarray]]) -> None:
        patches = defaultdict(list)
        for portrait, landmark, pixel in examples:
            patch = _cut(portrait, portrait.in_crop(pixel), _PATCH)
            patches[landmark].append((patch - patch.mean()).ravel())
        self._bases = {}
        for landmark, own in patches.items():
            _, sizes, basis = np.linalg.svd(own, full_matrices=False)
            self._bases[landmark] = basis[sizes > 0.05 * sizes[0]].reshape(-1, _PATCH, _PATCH)

    def refine(self, portrait: Portrait) -> Portrait:
        """Move each landmark that it knows to where its patch is best explained."""
        points = portrait.points
        shifts, weights = np.zeros_like(points), np.zeros((len(points), 1))
        for landmark, basis in self._bases.items():
            around = _cut(portrait, points[landmark], _PATCH + 2 * _SEARCH)
            explained = np.zeros((2 * _SEARCH + 1,) * 2, np.float32)
            for one in basis:
                explained += cv2.matchTemplate(around, one, cv2.TM_CCOEFF_NORMED) ** 2
            _, best, _, place = cv2.minMaxLoc(explained)
            near = np.exp(-(((points - points[landmark]) / _REACH) ** 2).sum(1, keepdims=True) / 2)
            near *= np.interp(best, _EXPLAINED, (0, 1))
            shifts, weights = shifts + near * np.subtract(place, _SEARCH), weights + near
        return replace(portrait, points=points + shifts / weights.clip(1))


def _cut(portrait: Portrait, centre: np.ndarray, side: int) -> np.ndarray:
    return cv2.getRectSubPix(portrait.crop, (side, side), centre.tolist(), patchType=cv2.CV_32F)
