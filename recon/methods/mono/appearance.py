"""An actor's own appearance model, learnt from corrected frames (after Ravikumar, §4)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np

from recon.methods.mono import tuning
from recon.methods.mono.keyframes import AlignedCrop

_REACH = (0.7, 0.9)  # distance to an example over that to the reference, between which it fades


class AppearanceModel:
    """For each corrected landmark, the linear space of the patches that the operator marked.

    It is given an aligned crop, a landmark's number and its (2,) place in the footage for each.
    The network repeats a mistake where the face looks the same, so an example only reaches the
    frames that are more like it than like the `reference` frame.
    """

    def __init__(
        self, examples: Iterable[tuple[AlignedCrop, int, np.ndarray]], reference: AlignedCrop | None
    ) -> None:
        patches = defaultdict(list)
        self._reference, self._crops = reference, defaultdict[int, list[AlignedCrop]](list)
        for aligned, landmark, pixel in examples:
            self._crops[landmark].append(aligned)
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
            if not (reach := self._reach(aligned, landmark)):
                continue
            around = _cut(aligned, points[landmark], tuning.PATCH + 2 * tuning.PATCH_SEARCH)
            explained = np.zeros((2 * tuning.PATCH_SEARCH + 1,) * 2, np.float32)
            for one in basis:
                explained += cv2.matchTemplate(around, one, cv2.TM_CCOEFF_NORMED) ** 2
            _, best, _, place = cv2.minMaxLoc(explained)
            near = np.exp(
                -(((points - points[landmark]) / tuning.PATCH_REACH) ** 2).sum(1, keepdims=True) / 2
            )
            near *= reach * np.interp(best, tuning.EXPLAINED, (0, 1))
            shifts, weights = (
                shifts + near * np.subtract(place, tuning.PATCH_SEARCH),
                weights + near,
            )
        return replace(aligned, points=points + shifts / weights.clip(1))

    def _reach(self, aligned: AlignedCrop, landmark: int) -> float:
        """From 0 to 1. A corrected reference frame reaches all."""
        reference, crops = self._reference, self._crops[landmark]
        if reference is None or min(map(reference.distance, crops)) == 0:
            return 1.0
        ratio = min(map(aligned.distance, crops)) / (aligned.distance(reference) + 1e-9)
        return float(np.interp(ratio, _REACH, (1, 0)))


def _cut(aligned: AlignedCrop, centre: np.ndarray, side: int) -> np.ndarray:
    return cv2.getRectSubPix(aligned.crop, (side, side), centre.tolist(), patchType=cv2.CV_32F)
