"""Wrinkles from shading alone, with nothing trained.

A regressor can only repeat the creases, and the light, that it was shown, and we own no scans of
real ones. Two effects that hold for any skin are inverted instead: a narrow groove is dark under
any light, and light from one side shades a slope. Where neither shows, the skin is left smooth.
"""

import cv2
import numpy as np

from recon.atlas import Atlas, blurred
from recon.detail import tuning
from recon.detail.albedo import folds_in
from recon.detail.creases import Lines, find_lines
from recon.detail.grooves import flank_slopes, groove_heights
from recon.detail.heights import QuadraticEnergy, outer, solve_heights
from recon.detail.skin import Skin
from recon.detail.zones import Zones


class ShadedFolds:
    """Learns from the `reference` frame's skin what is pigment, and whether spectacles are worn."""

    def __init__(self, atlas: Atlas, zones: Zones, reference: Skin) -> None:
        self._atlas, self._zones = atlas, zones
        lines = find_lines(atlas, zones, reference)
        level = lines.darkness * (lines.across * zones.up).sum(0) ** 2
        bridged = np.mean(level[zones.bridge > 0.5] > tuning.BRIDGE_DARKNESS) > tuning.BRIDGE_SHARE
        self._uncovered = 1 - zones.spectacles * np.float32(bridged)
        self._weights = self._clear(reference, lines)
        grey, sigma = reference.grey, tuning.CREASE_WIDTH / 2 / atlas.typical_step
        fine = grey - blurred(grey, reference.weights, sigma)
        self._pigment = grey - fine * self._around(lines.crease)

    def find(self, skin: Skin) -> tuple[np.ndarray, np.ndarray]:
        """(s, s) millimetres outwards, and the log brightness that is unexplained, or NaN."""
        atlas, lines = self._atlas, find_lines(self._atlas, self._zones, skin)
        cavity = lines.cavity * self._uncovered
        slopes, symmetric = flank_slopes(lines.darkness, (skin.jacobian * lines.across).sum(0))
        grooves = groove_heights(atlas, slopes * symmetric * cavity)

        weights = self._weights * self._clear(skin, lines)
        shading = skin.grey - self._pigment + lines.darkness * symmetric * cavity
        shading -= blurred(shading, weights, tuning.BROAD / atlas.typical_step)
        tilted = self._tilted(skin.jacobian, lines, shading, weights)
        residual = shading - (skin.jacobian * atlas.slopes(tilted)).sum(0) / atlas.step
        return grooves + tilted, np.where(weights > tuning.LEAST_SHOWN_WEIGHT, residual, np.nan)

    def _tilted(
        self, jacobian: np.ndarray, lines: Lines, shading: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """The heights h that explain the `shading` r by the light's Jacobian J.

        They minimise

            w (J · ∇h − r)² / J₀² + (∂h/∂across)² + anisotropy (∂h/∂along)²
            + bending (Δh)² + tether h²

        where w is zero except on folds, and greater beside a cavity, whose slopes are steep. This
        is a Wiener filter: a slope fades as J falls below J₀, since under frontal light a ridge
        looks like a groove.
        """
        atlas, step = self._atlas, self._atlas.step.clip(tuning.SMALLEST_STEP)
        folded, along = folds_in(atlas, shading, weights)
        crease, jacobian = self._around(lines.crease), jacobian / step
        folded /= (1 + (shading / tuning.SHADOW) ** 2) ** 2
        steepness = 1 + tuning.STEEP_IN_CAVITY * self._around(lines.cavity)
        precision = weights * np.maximum(folded, crease) * steepness / tuning.WEAK_JACOBIAN**2
        across = np.array([along[1], -along[0]])
        smoothness = outer(across) + tuning.FOLD_ANISOTROPY * steepness * outer(along)
        energy = QuadraticEnergy(
            np.full_like(step, tuning.FOLD_TETHER),
            np.zeros_like(step),
            precision * outer(jacobian) + smoothness / step**2,
            precision * jacobian * shading,
            tuning.FOLD_BENDING / step**4,
        )
        return solve_heights(energy, atlas.links, np.zeros_like(step), tuning.FOLD_STEPS)

    def _clear(self, skin: Skin, lines: Lines) -> np.ndarray:
        """The skin's weights, away from whatever would slide over it."""
        return skin.weights * self._uncovered * (1 - self._around(lines.foreign))

    def _around(self, mask: np.ndarray) -> np.ndarray:
        size = (round(tuning.CREASE_WIDTH / self._atlas.typical_step) | 1,) * 2
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, size)
        return cv2.blur(cv2.dilate(mask, disc), (3, 3))
