"""Corners to a fraction of a pixel, from the pattern's point symmetry about each of them.

Unlike a fit to gradients, this is unbiased under blur, blooming and perspective.
"""

from dataclasses import dataclass

import cv2
import numpy as np

_STEPS = 6
_MOST_ASYMMETRY = 0.35  # of the contrast; a thumb or a glint gives more
_LEAST_CONTRAST = 4.0  # grey levels
_FEWEST_CORNERS = 6
_WIDEST_WINDOW = 14.0  # pixels; a larger picture is scaled down
# Half of a disc of radius one; the other half is its reflection.
_DISC = np.array([(x, y) for x in range(-6, 7) for y in range(7) if (y, x) > (0, 0)]) / 6.4
_DISC = _DISC[np.hypot(*_DISC.T) < 1]


@dataclass(frozen=True)
class Sighting:
    """A board in one picture.

    Attributes:
        pixels: (k, 2) each of the board's corners, NaN where it was not found.
        blur: width of the pattern's edges in pixels.
        mirrored: whether the markers were seen in mirror image.
        inverted: whether black and white were swapped.
        legacy: whether the markers had the layout of OpenCV before 4.6.
    """

    pixels: np.ndarray
    blur: float = 0.0
    mirrored: bool = False
    inverted: bool = False
    legacy: bool = False

    @property
    def seen(self) -> np.ndarray:
        """(k,) whether each corner was found."""
        return np.isfinite(self.pixels[:, 0])


def fixes_a_pose(places: np.ndarray) -> bool:
    """Whether (k, 2) corners of a board are enough, and are not nearly all on one line."""
    if len(places) < _FEWEST_CORNERS:
        return False
    lines = np.c_[places, places.sum(1), np.diff(places)].round(3).T
    return max(np.unique(line, return_counts=True)[1].max() for line in lines) <= len(places) - 2


def through(homography: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(..., 2) pixels of (..., 2) places on the board."""
    mapped = places @ homography[:, :2].T + homography[:, 2]
    return mapped[..., :2] / mapped[..., 2:]


def refine(
    image: np.ndarray, rough: np.ndarray, places: np.ndarray, homography: np.ndarray, reach: float
) -> tuple[np.ndarray, float]:
    """Improve (k, 2) rough pixels of (k, 2) places, looking `reach` mm around each.

    Returns the pixels, NaN where there is no clean corner, and the blur.
    """
    window = np.stack([_DISC, -_DISC]) * reach
    arms = through(homography, places[:, None, None] + window)
    arms -= through(homography, places)[:, None, None]
    radius = np.linalg.norm(arms, axis=-1).max((1, 2))
    scale = 2 ** max(0, int(np.log2(max(np.median(radius), 1) / _WIDEST_WINDOW) + 0.5))
    for _ in range(scale.bit_length() - 1):
        image = cv2.pyrDown(image)
    layers = _with_slopes(image)

    pixels, shading = rough.astype(np.float64), np.broadcast_to(_DISC, (len(rough), *_DISC.shape))
    for _ in range(_STEPS):
        at = ((pixels[:, None, None] + arms) / scale).astype(np.float32)
        samples = cv2.remap(layers, at.reshape(len(at), -1, 2), None, cv2.INTER_LINEAR)
        samples = samples.reshape(*at.shape[:3], 3)
        odd = samples[:, 0] - samples[:, 1]
        rows = np.concatenate([odd[..., 1:] / scale, shading], axis=2)
        normal = rows.swapaxes(1, 2) @ rows + 1e-6 * np.eye(4)
        step = np.linalg.solve(normal, -rows.swapaxes(1, 2) @ odd[..., :1])
        pixels += step[:, :2, 0].clip(-radius[:, None] / 2, radius[:, None] / 2)

    contrast = samples[..., 0].std((1, 2))
    inside = ((at >= 1) & (at <= np.subtract(image.shape[::-1], 2))).all((1, 2, 3))
    weakest, strongest = np.linalg.eigvalsh(normal[:, :2, :2]).T
    clean = inside & (contrast > _LEAST_CONTRAST) & (weakest > 0.01 * strongest)
    clean &= (odd[..., :1] + rows @ step).std((1, 2)) < _MOST_ASYMMETRY * contrast
    clean &= np.linalg.norm(pixels - rough, axis=1) < radius
    steepest = np.linalg.norm(samples[..., 1:], axis=-1).max((1, 2)) / scale
    blurs = np.ptp(samples[..., 0], axis=(1, 2))[clean] / steepest[clean]
    return np.where(clean[:, None], pixels, np.nan), float(np.median(blurs)) if clean.any() else 0.0


def _with_slopes(image: np.ndarray) -> np.ndarray:
    smooth = cv2.GaussianBlur(image.astype(np.float32), (5, 5), 0.8)
    slopes = (cv2.Sobel(smooth, -1, *order, ksize=1, scale=0.5) for order in ((1, 0), (0, 1)))
    return cv2.merge([smooth, *slopes])


def for_searching(image: np.ndarray, longest: int) -> tuple[np.ndarray, float]:
    """The picture at no more than `longest` pixels, and by how much it was shrunk."""
    shrink = max(image.shape) / longest
    if shrink <= 1:
        return image, 1.0
    return cv2.resize(
        image, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA
    ), shrink
