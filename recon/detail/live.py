"""Wrinkles for the live preview, on a small atlas."""

import numpy as np

from calibration.camera import Camera
from recon.detail import tuning
from recon.detail.detail import DetailSettings
from recon.detail.ferns import Ferns
from recon.detail.gbuffer import GBufferRenderer
from recon.detail.wrinkles import Wrinkles
from recon.model import FaceModel


class LiveWrinkles:
    """For a face with `rest` vertices in a first grey `image`; the camera is in its head axes."""

    def __init__(
        self, model: FaceModel, rest: np.ndarray, camera: Camera, image: np.ndarray, ferns: Ferns
    ) -> None:
        self._renderer = GBufferRenderer(
            model, rest, tuning.LIVE_PIXEL, tuning.LIVE_ATLAS, smooth=False
        )
        reference = self._renderer.render(rest, [camera], [image])
        self._wrinkles = Wrinkles(self._renderer, reference, ferns, DetailSettings.pores)
        self._camera, self._seen = camera, 0

    @property
    def learning(self) -> bool:
        """Whether a regressor is still finding out where this actor's wrinkles form."""
        return self._wrinkles.regressor is not None and self._seen < tuning.LEARNING_FRAMES

    def see(self, vertices: np.ndarray, image: np.ndarray) -> np.ndarray:
        """(s, s, 3) what a frame's wrinkles add to the surface's normals."""
        gbuffer = self._renderer.render(vertices, [self._camera], [image])
        if self.learning and (regressor := self._wrinkles.regressor):
            self._seen += 1
            if self._seen % tuning.LEARN_EVERY == 0:
                regressor.learn(self._wrinkles.read(gbuffer))
            if self._seen % tuning.RELAY_EVERY == 0:
                regressor.lay_patches()
        slopes = self._renderer.atlas.slopes(self._wrinkles.refine(gbuffer).displacement)
        return gbuffer.normals_with(slopes) - gbuffer.normals
