"""2D mesh tracking in every view (Sibbing et al. 2011, §3.2), and what it says of motion in 3D."""

from dataclasses import dataclass

import numpy as np

from recon.deform.targets import Targets
from recon.kernels import f32, kernel
from recon.mesh.anchors import Anchors
from recon.mesh.cage import Cage
from recon.methods.surfel import tuning
from recon.methods.surfel.align import align
from recon.small_systems import solve_symmetric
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
    cage: Cage,
    before: Views,
    after: Views,
    nodes: np.ndarray,
    guess: np.ndarray,
    stiffness: float,
    finest: int,
) -> Meshes2D:
    """Follow the cage from (p, 3) `nodes` in one instant into the next, from a `guess`.

    `stiffness` is in 1/mm², and `finest` is the last level of the pyramid that is used.
    """
    pixels = after.project(guess)[..., :2]
    noise = np.ones((len(pixels), 1, 1), np.float32)
    for level in reversed(range(finest, len(after.pyramid))):
        end = np.ascontiguousarray(pixels / 2**level)
        information, residuals = align(
            before.texture(level) / noise,
            after.texture(level) / noise,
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
    seen = np.sort(residuals[np.isfinite(residuals)])
    return max(float(seen[len(seen) // 2]) / tuning.NOISE, 1) if len(seen) else 1


def triangulate_nodes(
    meshes: Meshes2D, views: Views, anchors: Anchors, expected: np.ndarray
) -> Targets:
    """Triangulate the nodes, whose (p, 3) `expected` places stand in for what no view can tell."""
    points, information = _triangulate(
        views.projections(0),
        views.project(expected),
        np.ascontiguousarray(meshes.pixels, f32),
        np.ascontiguousarray(meshes.information, f32),
        views.pixel_size,
    )
    return Targets(anchors, (expected + points).astype(np.float32), information)


@kernel
def _triangulate(
    projections: np.ndarray,
    screen: np.ndarray,
    pixels: np.ndarray,
    certainty: np.ndarray,
    pixel_size: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's motion m minimises Σᵥ wᵥ |Jᵥ m − dᵥ|² in the views' metrics, with Cauchy wᵥ."""
    motion, information = (
        np.zeros((screen.shape[1], 3), f32),
        np.zeros((screen.shape[1], 3, 3), f32),
    )
    jacobian, normal, pull = np.empty((2, 3)), np.empty((3, 3)), np.empty(3)
    for node in range(len(motion)):
        for iteration in range(tuning.TRIANGULATION_ROUNDS):
            normal.fill(0)
            pull.fill(0)
            for view in range(len(screen)):
                squared = 0.0
                for i in range(2):
                    residual = pixels[view, node, i] - screen[view, node, i]
                    for k in range(3):
                        along = (
                            projections[view, i, k]
                            - screen[view, node, i] * projections[view, 2, k]
                        )
                        jacobian[i, k] = along / screen[view, node, 2]
                        residual -= jacobian[i, k] * motion[node, k]
                    squared += (residual * pixel_size / tuning.TRIANGULATION_TOLERANCE) ** 2
                for i in range(2):
                    for j in range(2):
                        weight = certainty[view, node, i, j] / (1 + squared * (iteration > 0))
                        seen = pixels[view, node, j] - screen[view, node, j]
                        for k in range(3):
                            pull[k] += weight * jacobian[i, k] * seen
                            for m in range(3):
                                normal[k, m] += weight * jacobian[i, k] * jacobian[j, m]
            solve_symmetric(normal, tuning.MOTION_RIDGE, pull, motion[node])
        for k in range(9):
            information[node, k // 3, k % 3] = normal[k // 3, k % 3]
    return motion, information
