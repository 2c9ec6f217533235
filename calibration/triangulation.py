"""Points from rays."""

from collections.abc import Sequence

import numpy as np

from calibration.camera import Camera


def nearest_to_rays(centres: np.ndarray, rays: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(k, 3) points nearest to (c, k, 3) unit rays from (c, 3) centres, with (c, k) weights."""
    origin = centres.mean(0)
    across = (np.eye(3) - rays[..., None] * rays[..., None, :]) * weights[..., None, None]
    pull = np.einsum("ckij,cj->ki", across, centres - origin)
    return origin + np.linalg.solve(across.sum(0) + 1e-12 * np.eye(3), pull[..., None])[..., 0]


def triangulate_pixels(cameras: Sequence[Camera], pixels: np.ndarray) -> np.ndarray:
    """(k, 3) points from (c, k, 2) pixels; NaN marks one unseen, or seen by fewer than two."""
    seen = np.isfinite(pixels[..., 0])
    centres = np.array([camera.centre for camera in cameras])
    rays = np.array([c.rays(np.nan_to_num(p)) for c, p in zip(cameras, pixels, strict=True)])
    points = nearest_to_rays(centres, rays, 1.0 * seen)
    distances = np.linalg.norm(points - centres[:, None], axis=2) + 1e-9
    sharpness = np.array([[camera.focal] for camera in cameras]) / distances
    points = nearest_to_rays(centres, rays, seen * (sharpness / sharpness.max(0)) ** 2)
    return np.where(seen.sum(0)[:, None] >= 2, points, np.nan)
