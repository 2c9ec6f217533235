"""Wrinkles for the live preview, on a small atlas (Cao et al. 2015, §5.2 and §5.3)."""

import numpy as np

from calibration.camera import Camera
from recon.detail.detail import DetailSettings
from recon.detail.ferns import Ferns
from recon.detail.sheet import Sheets
from recon.detail.wrinkles import WrinkleMap, WrinklePatches, regress
from recon.model import FaceModel

_SIZE = 256
_PIXEL = 0.8  # mm
_LEARNING_FRAMES = 120  # a few seconds
_LEARN_EVERY, _RELAY_EVERY = 3, 60  # frames


class LiveWrinkles:
    """For a face with `rest` vertices in a first grey `image`; the camera is in its head axes."""

    def __init__(
        self, model: FaceModel, rest: np.ndarray, camera: Camera, image: np.ndarray, ferns: Ferns
    ) -> None:
        self._sheets, self._camera, self._ferns = (
            Sheets(model, rest, _PIXEL, _SIZE, smooth=False),
            camera,
            ferns,
        )
        sheet = self._sheets.lay(rest, [camera], [image])
        self._map = WrinkleMap(self._sheets.atlas, sheet, None)
        self._patches: WrinklePatches = self._map.patches()
        self._seen = 0

    @property
    def learning(self) -> bool:
        """Whether it is still finding out where this actor's wrinkles form."""
        return self._seen < _LEARNING_FRAMES

    def see(self, vertices: np.ndarray, image: np.ndarray) -> np.ndarray:
        """(s, s, 3) what a frame's wrinkles and pores add to the surface's normals."""
        sheet = self._sheets.lay(vertices, [self._camera], [image])
        look = self._map.look(sheet)
        if self.learning:
            self._seen += 1
            if self._seen % _LEARN_EVERY == 0:
                self._map.learn(look)
            if self._seen % _RELAY_EVERY == 0:
                self._patches = self._map.patches()
        detail = regress(self._map, self._patches, self._ferns, look, DetailSettings.pores)
        return sheet.normals_with(self._sheets.atlas.slopes(detail.displacement)) - sheet.normals
