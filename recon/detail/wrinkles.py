"""Wrinkles regressed from shading, in oriented patches (Cao et al. 2015, §4.2 and §5.2)."""

from dataclasses import dataclass

import cv2
import numpy as np
import scipy.sparse as sp

from recon.atlas import Atlas, blurred
from recon.detail import tuning
from recon.detail.albedo import find_skin, folds_in
from recon.detail.detail import Detail
from recon.detail.ferns import Ferns
from recon.detail.gbuffer import GBuffer
from recon.detail.heights import QuadraticEnergy, solve_heights
from recon.detail.lighting import fit_lighting, shading_of

ACROSS, ALONG = 16, 4  # samples in a patch
FEATURES = 2 * ACROSS * ALONG + ACROSS + 8


@dataclass(frozen=True)
class ShadingChange:
    """One frame's texture.

    Attributes:
        change: (s, s) fine change of log brightness since the reference; pigment cancels in it.
        weights: (s, s) from 0 to 1, how well that is seen.
        jacobian: (2, s, s) log brightness for a unit of slope to the right, and down.
        lighting: (9,) harmonics.
    """

    change: np.ndarray
    weights: np.ndarray
    jacobian: np.ndarray
    lighting: np.ndarray


class WrinkleMap:
    """Where one actor's wrinkles form. Of the reference's G-buffer, and any RGB texture."""

    def __init__(self, atlas: Atlas, gbuffer: GBuffer, texture: np.ndarray | None) -> None:
        self.atlas, seen = atlas, gbuffer.pictures.read(gbuffer.points)
        self.clusters, skin, _ = find_skin(gbuffer, texture)
        self._plain, self._weights = seen.greys[..., 0], seen.weights * skin
        grey, total = seen.blended(self._plain, self._weights)
        fine = grey - blurred(grey, total, tuning.PORE / atlas.typical_step)
        self.pores = np.tanh(fine / tuning.USUAL_PORE) * total.clip(max=1)
        self.chance = np.zeros_like(grey)
        self._along = np.zeros(grey.shape, np.complex64)  # with its angle doubled, to be averaged

    def observe(self, gbuffer: GBuffer) -> ShadingChange:
        """Read a frame."""
        seen = gbuffer.pictures.read(gbuffer.points)
        grey, total = seen.blended(seen.greys[..., 0], self._weights)
        lighting, weights = fit_lighting(gbuffer.normals, grey, total), total.clip(max=1)
        change = grey - seen.blended(self._plain, self._weights)[0]
        change = (
            change - blurred(change, weights, tuning.BROAD / self.atlas.typical_step)
        ) * weights
        jacobian = (
            gbuffer.jacobian(shading_of(lighting, gbuffer.normals)[1], gbuffer.normals)
            * self.atlas.step
        )
        return ShadingChange(change, weights, jacobian, lighting)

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
            * self._weights.max(0).clip(max=0.5)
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


def regress(
    wrinkles: WrinkleMap,
    patches: WrinklePatches,
    ferns: Ferns,
    observed: ShadingChange,
    pores: float,
) -> Detail:
    """A frame's wrinkles, with pores of this depth in mm."""
    heights = (
        patches.merged(tuning.GAIN * ferns(features_of(patches.cut(observed))))
        + np.float32(pores) * wrinkles.pores
    )
    residual = np.where(observed.weights > tuning.LEAST_SHOWN_WEIGHT, observed.change, np.nan)
    return Detail(wrinkles.atlas.padded(heights), observed.lighting, residual)
