"""Wrinkles regressed from shading, in oriented patches (Cao et al. 2015, §4.2 and §5.2)."""

from dataclasses import dataclass

import cv2
import numpy as np
import scipy.sparse as sp

from recon.atlas import Atlas, blurred
from recon.detail import tuning
from recon.detail.albedo import folds_in
from recon.detail.ferns import Ferns
from recon.detail.heights import QuadraticEnergy, solve_heights
from recon.detail.skin import Skin

ACROSS, ALONG = 16, 4  # samples in a patch
FEATURES = 2 * ACROSS * ALONG + ACROSS + 8


@dataclass(frozen=True)
class ShadingChange:
    """One frame's texture.

    Attributes:
        change: (s, s) fine change of log brightness since the reference; pigment cancels in it.
        weights: (s, s) from 0 to 1, how well that is seen.
        jacobian: (2, s, s) log brightness for a unit of slope to the right, and down.
    """

    change: np.ndarray
    weights: np.ndarray
    jacobian: np.ndarray


class WrinkleMap:
    """Where one actor's wrinkles form, since the `reference` frame."""

    def __init__(self, atlas: Atlas, reference: Skin) -> None:
        self.atlas, self._reference = atlas, reference
        self.chance = np.zeros_like(reference.grey)
        self._along = np.zeros(self.chance.shape, np.complex64)  # angle doubled, to be averaged

    def observe(self, skin: Skin) -> ShadingChange:
        """Compare a frame with the reference."""
        change, weights = skin.grey - self._reference.grey, skin.weights * self._reference.weights
        change -= blurred(change, weights, tuning.BROAD / self.atlas.typical_step)
        return ShadingChange(change * weights, weights, skin.jacobian)

    def learn(self, observed: ShadingChange) -> None:
        """Add a frame's folds to the map."""
        folded, (x, y) = folds_in(self.atlas, observed.change, observed.weights)
        self.chance = np.maximum(self.chance, folded)
        self._along += (
            folded
            * blurred(observed.change**2, observed.weights, tuning.DIRECTION_BLUR)
            * (x + 1j * y) ** 2
        )

    def patches(self) -> "WrinklePatches":
        """Laid where wrinkles have been strongest, and no closer than their spacing."""
        strength = (
            np.abs(self._along)
            * (self.chance > tuning.LEAST_CHANCE)
            * self._reference.weights.clip(max=0.5)
        )
        free, centres = np.ones(strength.shape, np.uint8), list[tuple[int, int]]()
        for y, x in np.argwhere(strength > 0)[np.argsort(-strength[strength > 0])].tolist():
            if free[y, x] and len(centres) < tuning.MOST_PATCHES:
                centres.append((y, x))
                cv2.circle(
                    free, (x, y), round(tuning.SPACING / self.atlas.step[y, x]), 0, cv2.FILLED
                )
        rows, columns = np.array(centres, int).reshape(-1, 2).T
        return WrinklePatches(
            self.atlas, np.c_[columns, rows], np.angle(self._along[rows, columns]) / 2
        )


class WrinklePatches:
    """Grids at (p, 2) texels, each with its length at one of the (p,) angles."""

    def __init__(self, atlas: Atlas, centres: np.ndarray, angles: np.ndarray) -> None:
        self._atlas, self.centres = atlas, centres
        along = np.c_[np.cos(angles), np.sin(angles)]
        self._across, step = along[:, ::-1] * [-1, 1], atlas.step[centres[:, 1], centres[:, 0]]
        grid = np.indices((ACROSS, ALONG)).reshape(2, -1).T - np.array([ACROSS - 1, ALONG - 1]) / 2
        axes = np.stack([self._across, along], 1) / step.clip(tuning.SMALLEST_STEP)[:, None, None]
        places = centres[:, None] + grid * tuning.PITCH @ axes
        self._places = places.astype(np.float32)
        self._gather = self._splatting(axes)
        self._cover = self._gather.sum(1).reshape(atlas.covered.shape)

    def read(self, picture: np.ndarray) -> np.ndarray:
        """(p, samples) of an (s, s) float32 picture, smoothed to their pitch."""
        if not len(self.centres):
            return np.zeros((0, ACROSS * ALONG), np.float32)
        smooth = cv2.GaussianBlur(picture, (0, 0), tuning.PATCH_BLUR / self._atlas.typical_step)
        return cv2.remap(smooth, self._places, None, cv2.INTER_LINEAR)

    def cut(self, observed: ShadingChange) -> np.ndarray:
        """(p, 2, samples) the change in each patch, and the jacobian across it."""
        jacobian = (
            self.read(one) * way[:, None]
            for one, way in zip(observed.jacobian, self._across.T, strict=True)
        )
        return np.stack([self.read(observed.change), np.add(*jacobian)], axis=1)

    def merged(self, displacements: np.ndarray) -> np.ndarray:
        """(s, s) heights: the patches' mean, joined to the bare skin by a Poisson solve."""
        cover, atlas = self._cover, self._atlas
        total = (self._gather @ displacements.ravel()).reshape(cover.shape)
        membrane = (
            np.multiply.outer([tuning.MEMBRANE, 0, tuning.MEMBRANE], atlas.covered)
            / atlas.step.clip(tuning.SMALLEST_STEP) ** 2
        )
        energy = QuadraticEnergy(
            cover + tuning.BARE_WEIGHT,
            total,
            membrane,
            membrane[:2] * 0,
            membrane[0] * tuning.MEMBRANE_BENDING,
        )
        return solve_heights(
            energy, atlas.links, total / (cover + tuning.MEMBRANE), tuning.POISSON_STEPS
        )

    def _splatting(self, axes: np.ndarray) -> sp.csr_array:
        """(s², p × samples) onto the texels, bilinearly and fading towards each patch's edge."""
        size, shape = self._atlas.size, np.array([ACROSS, ALONG])
        entries: list[tuple[np.ndarray, ...]] = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for patch, (places, centre) in enumerate(zip(self._places, self.centres, strict=True)):
            (left, top), (right, bottom) = (
                places.min(0).clip(0).astype(int),
                places.max(0).clip(max=size - 1).astype(int),
            )
            texels = np.mgrid[left : right + 1, top : bottom + 1].reshape(2, -1).T
            at = (texels - centre) @ np.linalg.inv(axes[patch]) / tuning.PITCH + (shape - 1) / 2
            inside = ((at > 0) & (at < shape - 1)).all(1)
            at, rows = at[inside], texels[inside] @ [1, size]
            fade = np.sin(np.pi * at / (shape - 1)).prod(1)
            for corner in np.ndindex(2, 2):
                node = at.astype(int) + corner
                entries.append(
                    (
                        fade * (1 - np.abs(at - node)).prod(1),
                        rows,
                        patch * shape.prod() + node @ [ALONG, 1],
                    )
                )
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sp.csr_array(
            (values.astype("f4"), (rows, columns)), (size**2, self._places.size // 2)
        )


def features_of(cuts: np.ndarray) -> np.ndarray:
    """(p, FEATURES) the normalised change, the slope that it implies, Jacobian and contrast.

    A fern compares two features, so the last few are zero, to let it look at one alone.
    """
    change, jacobian = cuts[:, 0], np.tanh(cuts[:, 1] / tuning.FAINT_JACOBIAN)
    contrast = np.sqrt((change**2).mean(1, keepdims=True))
    change = change / np.hypot(contrast, tuning.FAINT_CHANGE)
    sizes = np.log(contrast + 1e-3).repeat(4, 1)
    return np.c_[change, 1.5 * change * jacobian, jacobian[:, ::ALONG], sizes, 0 * sizes].astype(
        np.float32
    )


class RegressedFolds:
    """Wrinkles from a user's regressor. It finds none until it has learnt where they form."""

    def __init__(self, atlas: Atlas, reference: Skin, ferns: Ferns) -> None:
        self.map, self._ferns = WrinkleMap(atlas, reference), ferns
        self._patches = self.map.patches()

    def learn(self, skin: Skin) -> None:
        """Add a frame's folds to the map."""
        self.map.learn(self.map.observe(skin))

    def lay_patches(self) -> None:
        """On all that has been learnt."""
        self._patches = self.map.patches()

    def find(self, skin: Skin) -> tuple[np.ndarray, np.ndarray]:
        """(s, s) millimetres outwards, and the change of log brightness that was read, or NaN."""
        observed, patches = self.map.observe(skin), self._patches
        heights = patches.merged(self._ferns(features_of(patches.cut(observed))))
        shown = observed.weights > tuning.LEAST_SHOWN_WEIGHT
        return heights * observed.weights, np.where(shown, observed.change, np.nan)
