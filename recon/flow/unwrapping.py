"""Reading the pictures of one instant into the atlas."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from recon.atlas import Atlas
from recon.flow import tuning
from recon.kernels import f32, kernel
from recon.views import Views, grazing_weight


def log_of(levels: np.ndarray) -> np.ndarray:
    """The float32 log brightness of grey or colour levels from 0 to 255."""
    return np.log(levels + np.float32(tuning.BLACK))


def window_mean(picture: np.ndarray, window: tuple[int, int]) -> np.ndarray:
    """`cv2.blur` of a float32 picture, which for a small window is quicker as a filter."""
    return cv2.sepFilter2D(picture, -1, _box(window[0]), _box(window[1]))


@cache
def _box(side: int) -> np.ndarray:
    return np.full(side, 1 / side, np.float32)


@dataclass(frozen=True)
class Unwrapped:
    """What c cameras see at each texel. Where a weight is 0, the rest means nothing.

    Attributes:
        layers: (c, k, s, s) log brightness, and then any derivatives of it.
        weights: (c, s, s) from 0, unseen, to 1.
    """

    layers: np.ndarray
    weights: np.ndarray

    @property
    def greys(self) -> np.ndarray:
        """(c, s, s) log brightness."""
        return self.layers[:, 0]

    def without_slopes(self) -> "Unwrapped":
        """The brightness alone."""
        return Unwrapped(self.layers[:, :1], self.weights)

    def blended(
        self, values: np.ndarray, factors: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (s, s) mean over the cameras of (c, s, s) `values`, and their total weight."""
        weights = self.weights * factors
        total = weights.sum(0)
        return np.einsum("cyx,cyx->yx", weights, values) / (total + np.float32(1e-6)), total

    def without_shading(self) -> "Unwrapped":
        """Only the skin's own pattern, which is the same under any light."""
        patterns = np.empty(self.layers.shape, np.float32)
        for pattern, layers, weight in zip(patterns, self.layers, self.weights, strict=True):
            share = 1 / (window_mean(weight, tuning.SHADING_WINDOW) + np.float32(1e-4))
            for out, layer in zip(pattern, layers, strict=True):
                local = window_mean(np.multiply(layer, weight, out), tuning.SHADING_WINDOW)
                np.subtract(layer, np.multiply(local, share, local), out)
        return Unwrapped(patterns, self.weights)


class Unwrapper:
    """One instant's pictures, ready to be read wherever the texels are thought to be.

    Attributes:
        projections: (c, 3, 4) onto the pyramid level that suits the atlas.
    """

    def __init__(self, atlas: Atlas, views: Views, facing: np.ndarray) -> None:
        level = views.level_for(tuning.PIXEL_PER_TEXEL * atlas.typical_step)
        self.projections, self._logs = views.projections(level), log_of(views.pyramid[level])
        clear = atlas.interpolate(grazing_weight(facing).T)
        self._weights = np.square(np.moveaxis(clear, 2, 0), order="C")

    def read(self, points: np.ndarray, slips: np.ndarray | None = None) -> Unwrapped:
        """The brightness at (s, s, 3) points, and its slopes for a pixel across and down.

        Given (c, 2) `slips` in pixels, a fourth coordinate moves each point by so many of them.
        """
        slips = np.zeros((len(self._logs), 2), np.float32) if slips is None else slips
        layers = np.zeros((len(self._logs), 3, *points.shape[:2]), np.float32)
        points = np.ascontiguousarray(points, np.float32)
        for view, out in enumerate(layers):
            camera = tuple(map(tuple, self.projections[view])), tuple(slips[view])
            _sample(self._logs[view], camera, points, self._weights[view], out)
        return Unwrapped(layers, self._weights)

    def parallax(self, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """(c, 2, s, s) pixels that (s, s, 3) points move for a millimetre along `directions`."""
        places, steps = (one.reshape(-1, 3).T.copy() for one in (points, directions))
        rates = np.empty((len(self.projections), 2, places.shape[1]), np.float32)
        for projection, out in zip(self.projections, rates, strict=True):
            seen, moved = projection[:, :3] @ places + projection[:, 3:], projection[:, :3] @ steps
            np.divide(moved[:2] - seen[:2] * (moved[2] / seen[2]), seen[2], out)
        return rates.reshape(-1, 2, *points.shape[:2])


@kernel
def projected(p: tuple, x: float, y: float, z: float) -> tuple[float, float, float]:
    """The pixel of a point under a 3 × 4 projection, and its inverse depth."""
    near = f32(1) / (p[2][0] * x + p[2][1] * y + p[2][2] * z + p[2][3])
    u = (p[0][0] * x + p[0][1] * y + p[0][2] * z + p[0][3]) * near
    return u, (p[1][0] * x + p[1][1] * y + p[1][2] * z + p[1][3]) * near, near


@kernel
def _sample(
    picture: np.ndarray, camera: tuple, points: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Bilinear samples of the picture and of its central differences, off its outermost pixels."""
    (projection, slip), (height, width), one = camera, picture.shape, np.uint64(1)
    right, bottom = f32(width - 2.01), f32(height - 2.01)
    for y in range(points.shape[0]):
        for x in range(points.shape[1]):
            if weights[y, x] <= 0:
                continue
            u, v, _ = projected(projection, points[y, x, 0], points[y, x, 1], points[y, x, 2])
            if points.shape[2] > 3:
                u, v = u + slip[0] * points[y, x, 3], v + slip[1] * points[y, x, 3]
            u, v = min(u, right) if u > 1 else f32(1), min(v, bottom) if v > 1 else f32(1)
            i, j = np.uint64(np.int32(v)), np.uint64(np.int32(u))
            u, v, k, m = u - np.floor(u), v - np.floor(v), i + one, j + one
            a, b, c, d = picture[i, j], picture[i, m], picture[k, j], picture[k, m]
            west, east, north, south = _mix(a, c, v), _mix(b, d, v), _mix(a, b, u), _mix(c, d, u)
            before = _mix(picture[i, j - one], picture[k, j - one], v)
            after = _mix(picture[i, m + one], picture[k, m + one], v)
            above = _mix(picture[i - one, j], picture[i - one, m], u)
            below = _mix(picture[k + one, j], picture[k + one, m], u)
            out[0, y, x] = _mix(west, east, u)
            out[1, y, x] = f32(0.5) * _mix(east - before, after - west, u)
            out[2, y, x] = f32(0.5) * _mix(south - above, below - north, v)


@kernel
def _mix(a: float, b: float, share: float) -> float:
    return a + share * (b - a)
