"""Wrinkles on the tracked mesh, from each frame's pictures alone."""

import numpy as np

from recon.atlas import blurred
from recon.detail import tuning
from recon.detail.detail import Detail
from recon.detail.fairing import Fairing
from recon.detail.ferns import Ferns
from recon.detail.folds import ShadedFolds
from recon.detail.gbuffer import GBuffer, GBufferRenderer
from recon.detail.regression import RegressedFolds
from recon.detail.skin import Skin, read_skin


class Wrinkles:
    """For the face that a renderer draws, with `pores` so many millimetres deep.

    Attributes:
        regressor: takes the place of shading if the `ferns` are trained, and must first learn.
    """

    def __init__(
        self, renderer: GBufferRenderer, reference: GBuffer, ferns: Ferns, pores: float
    ) -> None:
        self._atlas, self._zones = atlas, zones = renderer.atlas, renderer.zones
        skin = self.read(reference)
        self.regressor = RegressedFolds(atlas, skin, ferns) if len(ferns.pairs) else None
        self._folds = self.regressor or ShadedFolds(atlas, zones, skin)
        self._fairing = Fairing(renderer, measured=len(reference.views.cameras) > 1)
        fine = skin.grey - blurred(skin.grey, skin.weights, tuning.PORE / atlas.typical_step)
        self._pores = np.float32(pores) * np.tanh(fine / tuning.USUAL_PORE) * skin.weights

    def read(self, gbuffer: GBuffer) -> Skin:
        """A frame's skin."""
        return read_skin(self._atlas, self._zones, gbuffer)

    def refine(self, gbuffer: GBuffer) -> Detail:
        """A frame's detail."""
        skin = self.read(gbuffer)
        folds, residual = self._folds.find(skin)
        heights = self._fairing.heights(gbuffer.vertices) + folds + self._pores
        return Detail(self._atlas.padded(heights.astype(np.float32)), skin.lighting, residual)
