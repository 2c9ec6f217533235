"""Reading the pictures of one instant into the atlas."""

from dataclasses import dataclass

import cv2
import numpy as np

from recon.atlas import Atlas
from recon.flow import tuning
from recon.views import Views, grazing_weight


def log_of(levels: np.ndarray) -> np.ndarray:
    """The float32 log brightness of grey or colour levels from 0 to 255."""
    return np.log(levels + np.float32(tuning.BLACK))


@dataclass(frozen=True)
class Unwrapped:
    """What c cameras see at each texel.

    Attributes:
        greys: (c, s, s, 3) log brightness, and its slopes for a pixel across and down.
        weights: (c, s, s) from 0, unseen, to 1.
    """

    greys: np.ndarray
    weights: np.ndarray

    def blended(
        self, values: np.ndarray, factors: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (s, s) mean over the cameras of (c, s, s) `values`, and their total weight."""
        weights = self.weights * factors
        total = weights.sum(0)
        return (weights * values).sum(0) / (total + np.float32(1e-6)), total

    def without_shading(self) -> "Unwrapped":
        """Only the skin's own pattern, which is the same under any light."""
        patterns = np.empty_like(self.greys)
        for pattern, grey, weight in zip(patterns, self.greys, self.weights, strict=True):
            thrice = cv2.merge([weight] * 3)
            total = cv2.blur(grey * thrice, tuning.SHADING_WINDOW)
            pattern[:] = grey - total / (cv2.blur(thrice, tuning.SHADING_WINDOW) + np.float32(1e-4))
        return Unwrapped(patterns, self.weights)


class Unwrapper:
    """One instant's pictures, ready to be read wherever the texels are thought to be.

    Attributes:
        projections: (c, 3, 4) onto the pyramid level that suits the atlas.
    """

    def __init__(self, atlas: Atlas, views: Views, facing: np.ndarray) -> None:
        self._views, self._level = (
            views,
            views.level_for(tuning.PIXEL_PER_TEXEL * atlas.typical_step),
        )
        self.projections = views.projections(self._level)
        logs = log_of(views.pyramid[self._level])
        self._pictures = [
            cv2.merge([log, *(cv2.Sobel(log, -1, x, 1 - x, ksize=1, scale=0.5) for x in (1, 0))])
            for log in logs
        ]
        clear = grazing_weight(facing)
        self._weights = np.ascontiguousarray(np.moveaxis(atlas.interpolate(clear.T), 2, 0)) ** 2

    def parallax(self, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """(c, s, s, 2) pixels that (s, s, 3) points move for a millimetre along `directions`."""
        return self._pixels(points + directions) - self._pixels(points)

    def read(self, points: np.ndarray, shifts: np.ndarray | None = None) -> Unwrapped:
        """At (s, s, 3) points, each moved by (c, s, s, 2) pixels in the pictures."""
        places = self._pixels(points)
        if shifts is not None:
            places += shifts
        greys = [
            cv2.remap(picture, place, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
            for picture, place in zip(self._pictures, places, strict=True)
        ]
        return Unwrapped(np.array(greys), self._weights)

    def _pixels(self, points: np.ndarray) -> np.ndarray:
        screen = self._views.project(points.reshape(-1, 3), self._level)
        return np.ascontiguousarray(screen[..., :2]).reshape(-1, *points.shape[:2], 2)
