"""The virtual actor's performance, as the virtual cameras see it."""

import numpy as np

from calibration import rigid
from calibration.camera import Rig
from recon.detail.dense import DenseMesh
from recon.kernels import kernel
from recon.mesh.geometry import unit, vertex_normals
from recon.model import load_model
from recon.render import rasterise
from studio.simulator import script
from studio.simulator.furrows import furrows
from studio.simulator.puppet import make_puppet
from studio.simulator.sensor import Sensor

_LIGHTS = unit(np.array([[-0.5, 0.5, 0.7], [0.65, 0.2, 0.75], [0.0, -0.4, 0.9]]))
_POWER = np.array([0.45, 0.33, 0.12])
_AMBIENT = 0.16
_GAMMA = 0.6


class VirtualActor:
    """A scene that repeats every `seconds`, and whose true shape is known at every instant.

    A `wrinkled` face furrows as its brows rise. `lights` are three directions.
    """

    seconds = script.SECONDS
    most_pictures = 360  # in one loop, beyond which they would hardly differ

    def __init__(
        self, rig: Rig, seed: int = 1, wrinkled: bool = False, lights: np.ndarray = _LIGHTS
    ) -> None:
        self.rig, self._lights = rig, lights
        self._model = load_model()
        self._puppet = make_puppet(self._model, seed)
        self._sensors = [Sensor(camera, index) for index, camera in enumerate(rig)]
        self._dense = DenseMesh(self._model.quads, self._model.uv) if wrinkled else None
        self._furrows = furrows(self._dense.through(self._model.mean), seed) if self._dense else 0.0

    def face(self, seconds: float) -> np.ndarray:
        """(n, 3) the true face, in the topology of the built-in model."""
        return self._posed(seconds)[: len(self._model.mean)]

    def wrinkles(self, seconds: float) -> np.ndarray:
        """(d,) millimetres outwards at the vertices of the face's `DenseMesh`."""
        return self._furrows * script.weights_at(seconds, ["browInnerUp"]).astype(np.float32)

    def film(self, seconds: float) -> list[np.ndarray]:
        """Each camera's grey picture."""
        puppet, vertices = self._puppet, self._posed(seconds)
        triangles, paint = puppet.triangles, np.c_[puppet.uv, puppet.albedo]
        if dense := self._dense:
            count, smooth = len(self._model.mean), dense.through(vertices[: len(self._model.mean)])
            outward = vertex_normals(smooth, dense.triangles) * self.wrinkles(seconds)[:, None]
            triangles = np.r_[
                triangles[len(self._model.triangles) :], dense.triangles + len(vertices)
            ]
            vertices = np.r_[vertices, smooth + outward]
            paint = np.r_[paint, dense.through(paint[:count]).clip(0, paint.max())]
        lit = (vertex_normals(vertices, triangles) @ self._lights.T).clip(0) @ _POWER + _AMBIENT
        paint[:, 2] *= lit**_GAMMA
        pictures = []
        for camera, sensor in zip(self.rig, self._sensors, strict=True):
            raster, canvas = rasterise(camera, vertices, triangles), sensor.blank()
            _draw(canvas, raster.triangle, raster.barycentric, triangles, paint, puppet.texture)
            pictures.append(sensor.expose(canvas, seconds))
        return pictures

    def _posed(self, seconds: float) -> np.ndarray:
        weights = script.weights_at(seconds, self._model.expression_names).astype(np.float32)
        acting = np.flatnonzero(weights)
        in_head = self._puppet.rest + np.tensordot(weights[acting], self._puppet.shapes[acting], 1)
        return rigid.apply(script.pose_at(seconds), in_head)


@kernel
def _draw(
    canvas: np.ndarray,
    nearest: np.ndarray,
    weights: np.ndarray,
    triangles: np.ndarray,
    paint: np.ndarray,
    texture: np.ndarray,
) -> None:
    for y in range(canvas.shape[0]):
        for x in range(canvas.shape[1]):
            if nearest[y, x] < 0:
                continue
            u = v = shade = 0.0
            for corner in range(3):
                vertex, weight = triangles[nearest[y, x], corner], weights[y, x, corner]
                u, v = u + weight * paint[vertex, 0], v + weight * paint[vertex, 1]
                shade += weight * paint[vertex, 2]
            column, row = int(u), int(v)
            u, v = u - column, v - row
            top = (1 - u) * texture[row, column] + u * texture[row, column + 1]
            low = (1 - u) * texture[row + 1, column] + u * texture[row + 1, column + 1]
            canvas[y, x] = shade * ((1 - v) * top + v * low)
