"""A small z-buffer rasteriser, for visibility tests and shaded pictures without OpenGL."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from calibration.camera import Camera
from recon.kernels import kernel
from recon.mesh.geometry import unit, vertex_normals
from recon.mesh.queries import cast_rays

_HIDDEN_BEHIND = 2.0  # mm that a surface must lie in front of a vertex to hide it
_KEY_LIGHT = unit(np.array([-0.35, -0.5, -0.8]))  # camera axes: above and left of the lens


@dataclass(frozen=True)
class Raster:
    """What each pixel sees.

    Attributes:
        triangle: (h, w) index of the nearest triangle, or -1.
        barycentric: (h, w, 3) weights of its corners.
        depth: (h, w) millimetres along the optical axis, infinite where nothing is seen.
    """

    triangle: np.ndarray
    barycentric: np.ndarray
    depth: np.ndarray

    @property
    def covered(self) -> np.ndarray:
        """(h, w) whether the pixel sees the mesh."""
        return self.triangle >= 0

    def interpolate(self, values: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        """(h, w, k) picture of (n, k) values on the vertices, zero off the mesh."""
        return _interpolate(
            np.ascontiguousarray(values, np.float32), triangles, self.triangle, self.barycentric
        )


def rasterise(camera: Camera, vertices: np.ndarray, triangles: np.ndarray) -> Raster:
    """Draw both sides of every triangle; the lens bends the corners, not the edges."""
    return Raster(*rasterise_points(_on_screen(camera, vertices), triangles, *camera.size))


def visible_vertices(camera: Camera, vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """(n,) whether each vertex is in the picture, faces the camera and is not hidden."""
    screen = _on_screen(camera, vertices)
    depth = rasterise_points(screen, triangles, *camera.size)[2]
    pixel = np.rint(screen[:, :2].clip(-1, max(camera.size))).astype(int)
    inside = ((pixel >= 0) & (pixel < camera.size)).all(1) & (screen[:, 2] > 0)
    x, y = np.where(inside[:, None], pixel, 0).T
    facing = ((camera.centre - vertices) * vertex_normals(vertices, triangles)).sum(1) > 0
    return inside & facing & (screen[:, 2] < depth[y, x] + _HIDDEN_BEHIND)


def shade(
    camera: Camera, vertices: np.ndarray, triangles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mesh as clay: (h, w) brightness from 0 to 1, and (h, w) whether it covers the pixel."""
    raster = rasterise(camera, vertices, triangles)
    light = clay(unit(raster.interpolate(vertex_normals(vertices, triangles), triangles)), camera)
    return (light * raster.covered).astype(np.float32), raster.covered


def clay(normals: np.ndarray, camera: Camera) -> np.ndarray:
    """(...,) brightness at (..., 3) normals in the world, under lamps that go with the camera."""
    key, head_on = (np.array([_KEY_LIGHT, [0, 0, -1]]) @ camera.rotation).astype(np.float32)
    return 0.08 + 0.62 * (normals @ key).clip(0) + 0.22 * (normals @ head_on).clip(0)


def lift(
    camera: Camera, vertices: np.ndarray, triangles: np.ndarray, pixels: np.ndarray
) -> np.ndarray:
    """(k, 3) points behind (k, 2) pixels; one off the mesh is as far as the nearest one on it."""
    rays = camera.rays(pixels)
    distances = cast_rays(vertices, triangles, camera.centre, rays)
    if (hit := np.isfinite(distances)).any():
        distances = distances[hit][cKDTree(pixels[hit]).query(pixels)[1]]
    return camera.centre + rays * distances[:, None]


def _on_screen(camera: Camera, vertices: np.ndarray) -> np.ndarray:
    return np.c_[camera.project(vertices), camera.depth(vertices)].astype(np.float32)


@kernel
def rasterise_points(
    screen: np.ndarray, triangles: np.ndarray, width: int, height: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fields of a `Raster` from (n, 3) float32 pixel x, pixel y and depth."""
    nearest = np.full((height, width), -1, np.int32)
    weights = np.zeros((height, width, 3), np.float32)
    depth = np.full((height, width), np.inf, np.float32)
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        ax, ay, az = screen[a, 0], screen[a, 1], screen[a, 2]
        bx, by, bz = screen[b, 0], screen[b, 1], screen[b, 2]
        cx, cy, cz = screen[c, 0], screen[c, 1], screen[c, 2]
        area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        if not (1e-9 < abs(area) < 1e12 and min(az, bz, cz) > 0):
            continue
        left, right = np.ceil(max(min(ax, bx, cx), 0)), min(max(ax, bx, cx), width - 1)
        top, bottom = np.ceil(max(min(ay, by, cy), 0)), min(max(ay, by, cy), height - 1)
        if left > right or top > bottom:
            continue
        for y in range(int(top), int(bottom) + 1):
            for x in range(int(left), int(right) + 1):
                wb = ((x - ax) * (cy - ay) - (y - ay) * (cx - ax)) / area
                wc = ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / area
                wa = 1 - wb - wc
                if min(wa, wb, wc) < -1e-5:
                    continue
                z = 1 / (wa / az + wb / bz + wc / cz)
                if z < depth[y, x]:
                    depth[y, x], nearest[y, x] = z, t
                    weights[y, x, 0] = wa * z / az
                    weights[y, x, 1] = wb * z / bz
                    weights[y, x, 2] = wc * z / cz
    return nearest, weights, depth


@kernel
def _interpolate(
    values: np.ndarray, triangles: np.ndarray, nearest: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    picture = np.zeros((nearest.shape[0], nearest.shape[1], values.shape[1]), np.float32)
    for y in range(nearest.shape[0]):
        for x in range(nearest.shape[1]):
            if nearest[y, x] >= 0:
                t = np.uint32(nearest[y, x])
                a, b, c = (
                    np.uint32(triangles[t, 0]),
                    np.uint32(triangles[t, 1]),
                    np.uint32(triangles[t, 2]),
                )
                wa, wb, wc = weights[y, x, 0], weights[y, x, 1], weights[y, x, 2]
                for k in range(values.shape[1]):
                    picture[y, x, k] = wa * values[a, k] + wb * values[b, k] + wc * values[c, k]
    return picture
