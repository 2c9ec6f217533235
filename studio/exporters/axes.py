"""The units and the up axis in which a mesh is exported."""

from dataclasses import dataclass

import numpy as np

from calibration import rigid

MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
UP_AXES = ("y", "z")
PRESETS = ("blender", "maya", "unreal")

_UNIT_NAMES = {"mm": "millimetres", "cm": "centimetres", "m": "metres"}


@dataclass(frozen=True)
class Axes:
    """Right-handed. With y up the face looks along z, and with z up along −y."""

    units: str = "mm"
    up: str = "y"

    def __str__(self) -> str:
        return f"{_UNIT_NAMES[self.units]}, {self.up} up"

    @property
    def rotation(self) -> np.ndarray:
        """(3, 3) from the upright scene's axes."""
        return np.eye(3) if self.up == "y" else np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])

    def points(self, millimetres: np.ndarray) -> np.ndarray:
        """(k, 3) float32 from points with y up."""
        return (millimetres @ self.rotation.T / MILLIMETRES[self.units]).astype(np.float32)

    def placing(self, scene_from_object: np.ndarray) -> np.ndarray:
        """(4, 4) for an object that keeps its own axes, as a camera does."""
        shift = self.rotation @ scene_from_object[:3, 3] / MILLIMETRES[self.units]
        return rigid.compose(self.rotation @ scene_from_object[:3, :3], shift)

    def motion(self, scene_from_head: np.ndarray) -> np.ndarray:
        """(4, 4) that moves what `points` has converted."""
        return self.placing(scene_from_head @ rigid.compose(self.rotation.T, np.zeros(3)))
