"""The skin's texture in the reference frame, and in anchor frames that were tied to it."""

import cv2
import numpy as np

from recon.flow import tuning
from recon.flow.scene import Appearance
from recon.flow.unwrapping import Unwrapped


class AppearanceBank:
    """Starts with the `reference` appearance of a face with (n, 3) `rest` vertices."""

    def __init__(self, rest: np.ndarray, reference: Appearance) -> None:
        self._reference, self._shapes = reference, [_shape(rest)]
        self._changes: list[dict[int, np.ndarray]] = []

    def add(self, vertices: np.ndarray, appearance: Appearance) -> None:
        """Only where it still correlates with the reference, which confirms its place."""
        changes = {}
        for size, seen in appearance.items():
            first = self._reference[size]
            a, b = first.greys, seen.greys
            both = first.weights * seen.weights
            ab, aa, bb = (_window_sums(both * x * y) for x, y in ((a, b), (a, a), (b, b)))
            confirmed = ab > tuning.LEAST_ANCHOR_NCC * np.sqrt(aa.clip(0) * bb.clip(0))
            changes[size] = confirmed * seen.weights * (b - a)
        self._shapes.append(_shape(vertices))
        self._changes.append(changes)

    def near(self, vertices: np.ndarray, levels: slice) -> Appearance:
        """The reference, moved towards the anchor frames most like this pose and shape."""
        apart = ((np.array(self._shapes) - _shape(vertices)) ** 2).sum(2).mean(1)
        weights = 1 / (apart + tuning.ANCHOR_REACH**2) ** 2
        weights = (tuning.ANCHOR_SHARE * weights[1:] / weights.sum()).astype(np.float32)
        blended = {}
        for size, first in list(self._reference.items())[levels]:
            pattern = first.greys.copy()
            for weight, changes in zip(weights, self._changes, strict=True):
                if weight > tuning.LEAST_ANCHOR_WEIGHT:
                    pattern += weight * changes[size]
            blended[size] = Unwrapped(pattern[:, None], first.weights)
        return blended


def _shape(vertices: np.ndarray) -> np.ndarray:
    some = vertices[:: tuning.ANCHOR_STRIDE]
    return some - some.mean(0)


def _window_sums(pictures: np.ndarray) -> np.ndarray:
    return np.array([cv2.blur(one, tuning.ANCHOR_WINDOW) for one in pictures])
