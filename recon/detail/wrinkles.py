"""Wrinkles regressed from their look, in oriented patches (Cao et al. 2015, §4.2 and §5.2)."""

from dataclasses import dataclass

import cv2
import numpy as np
import scipy.sparse as sp

from recon.atlas import Atlas, blurred
from recon.detail.albedo import find_skin, folds_in
from recon.detail.detail import Detail
from recon.detail.ferns import Ferns
from recon.detail.heights import Demands, solve_heights
from recon.detail.lighting import fit_lighting, shading_of
from recon.detail.sheet import Sheet

ACROSS, ALONG = 16, 4  # samples in a patch
FEATURES = 2 * ACROSS * ALONG + ACROSS + 8

_PITCH = np.array([1.25, 3.0])  # mm between them
_SPACING = 5.0  # mm between patches
_MOST_PATCHES = 600
_LEAST_CHANCE = 0.3
_BROAD = 5.0  # mm; slower changes of brightness are no wrinkles
_FAINT_LEAN = 0.1  # log brightness for a unit of slope, below which a slope hardly shows
_FAINT_CHANGE = 0.003
_RELIEF = 1.7  # least squares flattens what it is unsure of, and this restores some of the depth
_STEPS = 15
_PORE = 0.8  # mm
_USUAL_PORE = 0.02  # in log brightness


@dataclass(frozen=True)
class Look:
    """One frame's texture.

    Attributes:
        change: (s, s) fine change of log brightness since the reference; pigment cancels in it.
        weights: (s, s) from 0 to 1, how well that is seen.
        lean: (2, s, s) log brightness for a unit of slope to the right, and down.
        lighting: (9,) harmonics.
    """

    change: np.ndarray
    weights: np.ndarray
    lean: np.ndarray
    lighting: np.ndarray


class WrinkleMap:
    """Where one actor's wrinkles form. Of the reference's sheet, and any RGB texture."""

    def __init__(self, atlas: Atlas, sheet: Sheet, texture: np.ndarray | None) -> None:
        self.atlas, seen = atlas, sheet.pictures.read(sheet.points)
        self.clusters, skin, _ = find_skin(sheet, texture)
        self._plain, self._trust = seen.greys[..., 0], seen.weights * skin
        grey, total = seen.blended(self._plain, self._trust)
        fine = grey - blurred(grey, total, _PORE / atlas.typical_step)
        self.pores = np.tanh(fine / _USUAL_PORE) * total.clip(max=1)
        self.chance = np.zeros_like(grey)
        self._along = np.zeros(grey.shape, np.complex64)  # with its angle doubled, to be averaged

    def look(self, sheet: Sheet) -> Look:
        """Read a frame."""
        seen = sheet.pictures.read(sheet.points)
        grey, total = seen.blended(seen.greys[..., 0], self._trust)
        lighting, weights = fit_lighting(sheet.normals, grey, total), total.clip(max=1)
        change = grey - seen.blended(self._plain, self._trust)[0]
        change = (change - blurred(change, weights, _BROAD / self.atlas.typical_step)) * weights
        lean = sheet.lean(shading_of(lighting, sheet.normals)[1], sheet.normals) * self.atlas.step
        return Look(change, weights, lean, lighting)

    def learn(self, look: Look) -> None:
        """Add a frame's folds to the map."""
        folded, (x, y) = folds_in(self.atlas, look.change, look.weights)
        self.chance = np.maximum(self.chance, folded)
        self._along += folded * blurred(look.change**2, look.weights, 4.0) * (x + 1j * y) ** 2

    def patches(self) -> "WrinklePatches":
        """Laid where wrinkles have been strongest, and no closer than their spacing."""
        strength = (
            np.abs(self._along) * (self.chance > _LEAST_CHANCE) * self._trust.max(0).clip(max=0.5)
        )
        free, centres = np.ones(strength.shape, np.uint8), list[tuple[int, int]]()
        for y, x in np.argwhere(strength > 0)[np.argsort(-strength[strength > 0])].tolist():
            if free[y, x] and len(centres) < _MOST_PATCHES:
                centres.append((y, x))
                cv2.circle(free, (x, y), round(_SPACING / self.atlas.step[y, x]), 0, cv2.FILLED)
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
        axes = np.stack([self._across, along], 1) / step.clip(0.3)[:, None, None]
        places = centres[:, None] + grid * _PITCH @ axes
        self._places = places.astype(np.float32)
        self._gather = self._spreading(axes)
        self._cover = self._gather.sum(1).reshape(atlas.covered.shape)

    def read(self, picture: np.ndarray) -> np.ndarray:
        """(p, samples) of an (s, s) float32 picture, smoothed to their pitch."""
        if not len(self.centres):
            return np.zeros((0, ACROSS * ALONG), np.float32)
        smooth = cv2.GaussianBlur(picture, (0, 0), 0.7 / self._atlas.typical_step)
        return cv2.remap(smooth, self._places, None, cv2.INTER_LINEAR)

    def cut(self, look: Look) -> np.ndarray:
        """(p, 2, samples) the change in each patch, and the lean across it."""
        lean = (
            self.read(one) * way[:, None]
            for one, way in zip(look.lean, self._across.T, strict=True)
        )
        return np.stack([self.read(look.change), np.add(*lean)], axis=1)

    def merged(self, displacements: np.ndarray) -> np.ndarray:
        """(s, s) heights: the patches' mean, joined to the bare skin by a Poisson solve."""
        cover, atlas = self._cover, self._atlas
        total = (self._gather @ displacements.ravel()).reshape(cover.shape)
        membrane = np.multiply.outer([0.05, 0, 0.05], atlas.covered) / atlas.step.clip(0.3) ** 2
        demands = Demands(cover + 0.01, total, membrane, membrane[:2] * 0, membrane[0] * 0.2)
        return solve_heights(demands, atlas.links, total / (cover + 0.05), _STEPS)

    def _spreading(self, axes: np.ndarray) -> sp.csr_array:
        """(s², p × samples) onto the texels, bilinearly and fading towards each patch's edge."""
        size, shape = self._atlas.size, np.array([ACROSS, ALONG])
        entries: list[tuple[np.ndarray, ...]] = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for patch, (places, centre) in enumerate(zip(self._places, self.centres, strict=True)):
            (left, top), (right, bottom) = (
                places.min(0).clip(0).astype(int),
                places.max(0).clip(max=size - 1).astype(int),
            )
            texels = np.mgrid[left : right + 1, top : bottom + 1].reshape(2, -1).T
            at = (texels - centre) @ np.linalg.inv(axes[patch]) / _PITCH + (shape - 1) / 2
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
    """(p, FEATURES) the change at one contrast, the slope that it implies, the lean, the contrast.

    A fern compares two features, so the last few are zero, to let it look at one alone.
    """
    change, lean = cuts[:, 0], np.tanh(cuts[:, 1] / _FAINT_LEAN)
    contrast = np.sqrt((change**2).mean(1, keepdims=True))
    change = change / np.hypot(contrast, _FAINT_CHANGE)
    sizes = np.log(contrast + 1e-3).repeat(4, 1)
    return np.c_[change, 1.5 * change * lean, lean[:, ::ALONG], sizes, 0 * sizes].astype(np.float32)


def regress(
    wrinkles: WrinkleMap, patches: WrinklePatches, ferns: Ferns, look: Look, pores: float
) -> Detail:
    """A frame's wrinkles, with pores of this depth in mm."""
    heights = (
        patches.merged(_RELIEF * ferns(features_of(patches.cut(look))))
        + np.float32(pores) * wrinkles.pores
    )
    residual = np.where(look.weights > 0.02, look.change, np.nan)
    return Detail(wrinkles.atlas.padded(heights), look.lighting, residual)
