"""Checking a rig on a face: where each camera really sees the same spots of skin."""

from collections.abc import Sequence

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.check import RigCheck, check_cameras
from recon.mesh.geometry import unit, vertex_normals
from recon.mesh.queries import scatter
from recon.neutral import tuning
from recon.neutral.fitting import Neutral
from recon.views import Images, cut_views, relative_to


def check_on_face(
    cameras: Sequence[Camera], images: Images, neutral: Neutral, triangles: np.ndarray
) -> RigCheck:
    """Match patches freely in two dimensions, which surfels do not, and see if the rays meet."""
    cameras, vertices = relative_to(cameras, neutral.world_from_head), neutral.vertices
    views = cut_views(cameras, images, vertices, neutral.pixel_size)
    spots = scatter(vertices, triangles, tuning.CHECK_SPACING)
    facing = views.facing(vertices, triangles)[:, spots.corners].min(2)
    normals = unit(spots.on(vertex_normals(vertices, triangles)))
    across = unit(np.cross([0, 1, 0], normals))
    axes = np.stack([across, np.cross(normals, across)], 1) * views.pixel_size
    grid = (
        np.moveaxis(
            np.indices((2 * (tuning.CHECK_HALF + tuning.CHECK_SEARCH) + 1,) * 2)[::-1], 0, -1
        )
        - tuning.CHECK_HALF
        - tuning.CHECK_SEARCH
    )

    points = np.full((len(cameras), len(spots), 3), np.nan)
    for spot, middle in enumerate(spots.on(vertices)):
        seeing = [
            view
            for view in np.argsort(-facing[:, spot])
            if facing[view, spot] > tuning.CHECK_LEAST_FACING
        ]
        if len(seeing) < 2:
            continue
        maps = views.project(middle + grid.reshape(-1, 2) @ axes[spot])[..., :2]
        first, *others = (
            _texture(views.pyramid[0][v], maps[v].reshape(grid.shape)) for v in seeing
        )
        points[seeing[0], spot] = middle
        for view, patch in zip(seeing[1:], others, strict=True):
            shift = _shift(
                first[
                    tuning.CHECK_SEARCH : -tuning.CHECK_SEARCH,
                    tuning.CHECK_SEARCH : -tuning.CHECK_SEARCH,
                ],
                patch,
            )
            points[view, spot] = middle + shift @ axes[spot]
    pixels = np.array([camera.project(own) for camera, own in zip(cameras, points, strict=True)])
    sharpness = np.array([camera.focal / camera.depth(vertices.mean(0)) for camera in cameras])
    return check_cameras(
        cameras,
        pixels,
        np.maximum(tuning.CHECK_TOLERANCE * sharpness, tuning.CHECK_LEAST_TOLERANCE),
    )


def _texture(picture: np.ndarray, places: np.ndarray) -> np.ndarray:
    patch = cv2.remap(picture, np.ascontiguousarray(places), None, cv2.INTER_LINEAR)
    return patch - cv2.blur(patch, tuning.CHECK_WINDOW)


def _shift(template: np.ndarray, patch: np.ndarray) -> np.ndarray:
    """(2,) pixels from the patch's middle to the template's best match; NaN if there is none."""
    scores = cv2.matchTemplate(patch, template, cv2.TM_CCOEFF_NORMED)
    _, best, _, (x, y) = cv2.minMaxLoc(scores)
    if best < tuning.CHECK_LEAST_NCC or not (
        0 < x < 2 * tuning.CHECK_SEARCH and 0 < y < 2 * tuning.CHECK_SEARCH
    ):
        return np.full(2, np.nan)
    before, after = scores[[y, y - 1], [x - 1, x]], scores[[y, y + 1], [x + 1, x]]
    return (
        np.array([x, y])
        - tuning.CHECK_SEARCH
        + (before - after) / (2 * (before + after - 2 * best) - 1e-9)
    )
