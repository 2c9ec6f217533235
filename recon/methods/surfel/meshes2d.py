"""2D mesh tracking in every view (Sibbing et al. 2011, §3.2), and what it says of motion in 3D."""

from dataclasses import dataclass

import numpy as np

from recon.deform.targets import Targets
from recon.mesh.anchors import Anchors
from recon.mesh.cage import Cage
from recon.methods.surfel import tuning
from recon.methods.surfel.align import align
from recon.views import Views


@dataclass(frozen=True)
class Meshes2D:
    """The cage of p nodes and t triangles, as each of c views saw it move.

    Attributes:
        pixels: (c, p, 2) where the nodes went, on level 0 of the later views.
        information: (c, p, 2, 2) their inverse covariance; zero where a view cannot tell.
        residuals: (c, t) root mean square difference in grey levels; NaN where unseen.
    """

    pixels: np.ndarray
    information: np.ndarray
    residuals: np.ndarray


def track_meshes(
    cage: Cage, before: Views, after: Views, nodes: np.ndarray, guess: np.ndarray, stiffness: float
) -> Meshes2D:
    """Follow the cage from (p, 3) `nodes` in one instant into the next, from a `guess`.

    `stiffness` is in 1/mm².
    """
    pixels = after.project(guess)[..., :2]
    finest, noise = min(after.textures), np.ones((len(pixels), 1, 1), np.float32)
    for level in reversed(after.textures):
        end = np.ascontiguousarray(pixels / 2**level)
        information, residuals = align(
            before.textures[level] / noise,
            after.textures[level] / noise,
            before.project(nodes, level),
            end,
            (cage.triangles, cage.edges, cage.sides),
            stiffness * after.pixel_size * 2**level,
            tuning.ITERATIONS - (level == finest),
        )
        pixels, residuals = end * 2**level, residuals * noise[..., 0]
        noise = np.reshape([_noise(own) for own in residuals], noise.shape).astype(np.float32)
    inside = after.contain(pixels)
    information *= (inside / (tuning.PIXELS_PER_SAMPLE * 4**finest))[..., None]
    return Meshes2D(pixels, information[..., [[0, 1], [1, 2]]], residuals)


def _noise(residuals: np.ndarray) -> float:
    """A camera's, in units of `tuning.NOISE`, from what its triangles left on the last level."""
    seen = residuals[np.isfinite(residuals)]
    return max(float(np.median(seen)) / tuning.NOISE, 1) if len(seen) else 1


def triangulate_nodes(
    meshes: Meshes2D, views: Views, anchors: Anchors, expected: np.ndarray
) -> Targets:
    """Triangulate the nodes, whose (p, 3) `expected` places stand in for what no view can tell."""
    screen, projections = views.project(expected), views.projections(0)[:, None, :, :3]
    jacobians = projections[..., :2, :] - screen[..., :2, None] * projections[..., 2:, :]
    jacobians /= screen[..., 2, None, None]
    weighted = jacobians.swapaxes(2, 3) @ meshes.information
    seen = (meshes.pixels - screen[..., :2])[..., None]
    weights = np.ones((*screen.shape[:2], 1, 1), np.float32)
    for _ in range(tuning.TRIANGULATION_ROUNDS):
        information = (weights * weighted @ jacobians).sum(0)
        motion = np.linalg.solve(
            information + tuning.MOTION_RIDGE * np.eye(3), (weights * weighted @ seen).sum(0)
        )
        residuals = seen - jacobians @ motion.astype(np.float32)
        scaled = residuals * views.pixel_size / tuning.TRIANGULATION_TOLERANCE
        weights = 1 / (1 + scaled.swapaxes(2, 3) ** 2 @ np.ones((2, 1), "f4"))
    return Targets(anchors, (expected + motion[..., 0]).astype(np.float32), information)
