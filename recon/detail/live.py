"""Wrinkles for the live preview, on a small atlas (Cao et al. 2015, §5.2 and §5.3)."""

import numpy as np

from calibration.camera import Camera
from recon.detail import tuning
from recon.detail.detail import DetailSettings
from recon.detail.ferns import Ferns
from recon.detail.gbuffer import GBufferRenderer
from recon.detail.wrinkles import WrinkleMap, WrinklePatches, regress
from recon.model import FaceModel


class LiveWrinkles:
    """For a face with `rest` vertices in a first grey `image`; the camera is in its head axes."""

    def __init__(
        self, model: FaceModel, rest: np.ndarray, camera: Camera, image: np.ndarray, ferns: Ferns
    ) -> None:
        self._renderer, self._camera, self._ferns = (
            GBufferRenderer(model, rest, tuning.LIVE_PIXEL, tuning.LIVE_ATLAS, smooth=False),
            camera,
            ferns,
        )
        gbuffer = self._renderer.render(rest, [camera], [image])
        self._map = WrinkleMap(self._renderer.atlas, gbuffer, None)
        self._patches: WrinklePatches = self._map.patches()
        self._seen = 0

    @property
    def learning(self) -> bool:
        """Whether it is still finding out where this actor's wrinkles form."""
        return self._seen < tuning.LEARNING_FRAMES

    def see(self, vertices: np.ndarray, image: np.ndarray) -> np.ndarray:
        """(s, s, 3) what a frame's wrinkles and pores add to the surface's normals."""
        gbuffer = self._renderer.render(vertices, [self._camera], [image])
        observed = self._map.observe(gbuffer)
        if self.learning:
            self._seen += 1
            if self._seen % tuning.LEARN_EVERY == 0:
                self._map.learn(observed)
            if self._seen % tuning.RELAY_EVERY == 0:
                self._patches = self._map.patches()
        detail = regress(self._map, self._patches, self._ferns, observed, DetailSettings.pores)
        return (
            gbuffer.normals_with(self._renderer.atlas.slopes(detail.displacement)) - gbuffer.normals
        )
