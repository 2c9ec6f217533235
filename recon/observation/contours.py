"""The edges of the lids and lips in each view: the network's, moved onto the picture's."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import cv2
import numpy as np
from scipy.interpolate import CubicSpline

from recon.landmarks import layout
from recon.mesh.geometry import unit
from recon.observation import tuning
from recon.views import Views


@dataclass(frozen=True)
class Contours:
    """The six `layout.EDGES` in c views, each at k points.

    Attributes:
        pixels: (c, 6, k, 2) in the close-ups.
        weights: (c, 6, k) from 0, for a view that does not see a point, to 1.
        contrast: (c, 6, k) from 0 to 1, how clear an edge the picture has there.
    """

    pixels: np.ndarray
    weights: np.ndarray
    contrast: np.ndarray

    @cached_property
    def normals(self) -> np.ndarray:
        """(c, 6, k, 2) unit vectors into the openings."""
        return _normals(self.pixels)

    @cached_property
    def curves(self) -> np.ndarray:
        """(c, 6, k, 5) float32 pixels, normals, and weights that are less on a faint edge."""
        quality = self.weights * (tuning.FAINT_EDGE + (1 - tuning.FAINT_EDGE) * self.contrast)
        return np.concatenate([self.pixels, self.normals, quality[..., None]], 3, dtype=np.float32)

    @cached_property
    def clarity(self) -> np.ndarray:
        """(6,) each edge's mean contrast in the views that see it."""
        return (self.contrast * self.weights).sum((0, 2)) / (self.weights.sum((0, 2)) + 1e-9)

    @property
    def gaps(self) -> np.ndarray:
        """(c, 3, k) pixels between each opening's edges; negative where they cross."""
        return _gaps(self.pixels)

    def unweighted(self) -> "Contours":
        """The same, to outline the openings but not to move the mesh."""
        return replace(self, weights=0 * self.weights)

    def outlines(self, view: int) -> np.ndarray:
        """(3, 2 k, 2) once around each opening."""
        return np.concatenate([self.pixels[view, ::2], self.pixels[view, 1::2, ::-1]], axis=1)


def along_edges(values: np.ndarray) -> np.ndarray:
    """(c, 6, k, d) interpolated from (c, 468, d) values at the landmarks."""
    return (_interpolation() @ values[:, : layout.COUNT]).reshape(
        len(values), 6, -1, values.shape[2]
    )


def find_contours(views: Views, landmarks: np.ndarray, weights: np.ndarray) -> Contours:
    """From (c, 468, 2) pixels, which a view sees as well as its (c, 468) `weights` say."""
    pixels = along_edges(landmarks)
    sigma, normals = max(tuning.SEARCH_SIGMA / views.pixel_size, 1.0), _normals(pixels)
    steps = np.linspace(-1, 1, tuning.SEARCH_SAMPLES) * tuning.SEARCH_REACH
    profiles = _profiles(views.colour, pixels, sigma * normals, steps)
    prior, gaps = np.exp(-(steps**2) / 2), _gaps(pixels).repeat(2, 1)[..., None] / sigma

    slopes = np.linalg.norm(np.gradient(profiles, steps, axis=-2), axis=-1) / np.sqrt(3)
    to_edge, contrast = _soft_maximum(slopes, prior * (steps < gaps / 2 + 0.5), steps)
    brightness = profiles.mean(-1) - profiles[..., :1, :].mean(-1)
    to_line, depth = _soft_maximum((-brightness).clip(0), prior, steps)
    to_line = (to_line - to_line[:, [1, 0, 3, 2, 5, 4]]) / 2  # both edges move as one
    # A gap too narrow to resolve is as wide as it is dark, less the shadow of a shut crease.
    inside = (steps < gaps / 2 + to_line[..., None]) * (steps[1] - steps[0])
    half = (inside * np.abs(np.expm1(brightness) / tuning.GAP_CONTRAST).clip(max=1)).sum(-1)
    half = np.minimum(half, gaps[..., 0] / 2) - tuning.CREASE / 2 / views.pixel_size / sigma
    to_line += gaps[..., 0] / 2 - half.clip(0)

    apart = np.interp(gaps[..., 0], tuning.NARROW, (0, 1))
    contrast = apart * contrast + (1 - apart) * depth
    contrast = contrast**2 / (contrast**2 + tuning.EDGE_CONTRAST**2)
    shifts = _smoothed(apart * to_edge + (1 - apart) * to_line, contrast)
    weights = along_edges(weights[..., None])[..., 0].clip(0, 1)
    return Contours(pixels + sigma * shifts[..., None] * normals, weights, contrast)


@cache
def _interpolation() -> np.ndarray:
    """(6 k, 468) a spline through each edge's landmarks."""
    matrix = np.zeros((6, tuning.CONTOUR_POINTS, layout.COUNT))
    for rows, marks in zip(matrix, layout.EDGES, strict=True):
        spline = CubicSpline(np.linspace(0, 1, len(marks)), np.eye(len(marks)), bc_type="natural")
        rows[:, marks] = spline(np.linspace(0, 1, len(rows)))
    return matrix.reshape(-1, layout.COUNT)


def _normals(pixels: np.ndarray) -> np.ndarray:
    inwards = np.array([1, -1] * 3)[:, None, None]
    return inwards * unit(np.gradient(pixels, axis=2))[..., ::-1] * [-1, 1]


def _gaps(pixels: np.ndarray) -> np.ndarray:
    down = unit(pixels[:, ::2, -1] - pixels[:, ::2, 0])[:, :, None, ::-1] * [-1, 1]
    return ((pixels[:, 1::2] - pixels[:, ::2]) * down).sum(-1)


def _profiles(
    pictures: np.ndarray, pixels: np.ndarray, across: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """(c, 6, k, s, 3) log colours at each of the steps across each point."""
    along = np.multiply.outer(tuning.TANGENT_BLUR, across[..., ::-1] * [-1, 1])
    places = (pixels + along)[..., None, :] + steps[:, None] * across[..., None, :]
    maps = np.moveaxis(places, 1, 0).reshape(len(pictures), -1, len(steps), 2).astype(np.float32)
    seen = [
        cv2.remap(picture, own, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        for picture, own in zip(pictures, maps, strict=True)
    ]
    shape = (len(pictures), len(along), *pixels.shape[1:3], len(steps), 3)
    return np.log(np.reshape(seen, shape).mean(1, dtype=np.float32) + np.float32(tuning.BLACK))


def _soft_maximum(
    scores: np.ndarray, prior: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The expected step under a sharpened posterior, and the score there."""
    chances = (scores * prior ** (2 / tuning.EDGE_POWER)) ** tuning.EDGE_POWER + 1e-12 * prior
    chances /= chances.sum(-1, keepdims=True) + 1e-30
    return chances @ steps, (chances * scores).sum(-1)


def _smoothed(shifts: np.ndarray, contrast: np.ndarray) -> np.ndarray:
    """Along each edge; where the picture shows none, and at the corners, the network stands."""
    order = np.arange(shifts.shape[-1])
    near = np.exp(-(np.subtract.outer(order, order) ** 2) / (2 * tuning.SMOOTHING**2))
    smooth = (shifts * contrast) @ near / (contrast @ near + 0.5)
    smooth[..., [0, -1]] = 0
    return smooth
