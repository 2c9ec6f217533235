"""Fitting surfels to the views, and judging how far each can be trusted."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from recon.deform.targets import Targets
from recon.kernels import f32, kernel
from recon.mesh.geometry import unit
from recon.surfels import sampling, solver, tuning
from recon.surfels.patches import TEXELS, Patches
from recon.views import Views


class Verdict(IntEnum):
    """Whether a surfel was used, and if not, why not."""

    ACCEPTED = 0
    HIDDEN = 1  # too few cameras see it
    FLAT = 2  # no texture: clipped, black or out of focus
    VIEWS_DISAGREE = 3
    DIVERGED = 4
    OUTLIER = 5  # far from the surface that its neighbours agree on


@dataclass(frozen=True)
class Surfels:
    """The outcome for k patches.

    Attributes:
        targets: each patch's middle as measured, with its uncertainty.
        normals: (k, 3).
        verdict: (k,) uint8 `Verdict`.
        matched: (k,) whether its depth was measured, between the views.
        followed: (k,) whether its place along the skin was, against the reference.
        confidence: (k,) from 0, rejected, to 1, as precise as a surfel gets.
        solution: the solver's own figures, with the error curves and each patch's appearance.
        start: (n, 3) the mesh that they set out from.
    """

    targets: Targets
    normals: np.ndarray
    verdict: np.ndarray
    matched: np.ndarray
    followed: np.ndarray
    confidence: np.ndarray
    solution: solver.Solution
    start: np.ndarray

    @property
    def accepted(self) -> np.ndarray:
        """(k,) whether each surfel is used."""
        return self.verdict == Verdict.ACCEPTED

    @property
    def noisiness(self) -> float:
        """From 1, how many times more of the pictures is noise than in a studio's.

        Noise, glints and compression err alike over many patches, which no one covariance shows.
        """
        seen = self.solution.consistency[self.verdict != Verdict.HIDDEN]
        ncc = max(float(np.median(seen)), tuning.LEAST_CONSISTENCY) if len(seen) else 1.0
        return float(np.clip((1 - ncc) / ncc / tuning.STUDIO_NOISE, 1, tuning.MOST_NOISINESS))


def fit_surfels(
    views: Views,
    patches: Patches,
    vertices: np.ndarray,
    facing: np.ndarray,
    bank: np.ndarray | None = None,
    search: float = 0.0,
) -> Surfels:
    """Move each patch from its place on the mesh to where the pictures agree on it.

    Args:
        views: the pictures.
        patches: laid on this mesh's topology.
        vertices: (n, 3) where the mesh is thought to be.
        facing: (c, n) from `Views.facing`.
        bank: (k, a, TEXELS) how each patch has looked, the reference frame first. With it a surfel
            also finds its place along the skin; without it, only its depth.
        search: millimetres of depth to try on either side first, for a rough mesh.
    """
    level = views.level_for(patches.texel_size)
    vertices = np.ascontiguousarray(vertices, np.float32)
    problem = solver.Problem(
        sampling.pack(views.pyramid[level]),
        views.projections(level),
        views.centres,
        facing,
        vertices,
        patches.corners,
        patches.weights,
        patches.mask,
        np.zeros((len(patches), 0, TEXELS), np.float32) if bank is None else bank,
        float(search),
    )
    return _classify(solver.solve(problem), patches, vertices, search)


def _classify(
    found: solver.Solution, patches: Patches, vertices: np.ndarray, search: float
) -> Surfels:
    flat = found.contrast < tuning.FAINTEST
    diverged = np.hypot(*found.offsets[:, :2].T) > tuning.LONGEST_SLIDE
    diverged |= np.abs(found.offsets[:, 2]) > search + tuning.DEEPEST * patches.texel_size
    usable = ~flat & ~diverged
    matched = usable & (found.consistency > tuning.LEAST_CONSISTENCY)
    followed = usable & (found.reference_ncc > tuning.LEAST_REFERENCE_NCC)

    # Inverse variances, faded in from the thresholds so that no surfel switches on with a jolt.
    samples = patches.texel_counts / tuning.TEXELS_PER_SAMPLE
    view_count = 1 / np.maximum(np.einsum("kc,kc->k", found.view_weights, found.view_weights), 1e-3)
    by_depth = (
        matched
        * (found.consistency - tuning.LEAST_CONSISTENCY)
        / (tuning.PERFECT_NCC - found.consistency)
    )
    by_depth *= samples * view_count * found.curvature[:, 3] / (1 - tuning.LEAST_CONSISTENCY)
    by_slide = (
        followed
        * (found.reference_ncc - tuning.LEAST_REFERENCE_NCC)
        / (tuning.PERFECT_NCC - found.reference_ncc)
    )
    by_slide *= samples / 2 / (1 - tuning.LEAST_REFERENCE_NCC)
    depth_cap = 1 / (tuning.BEST_PRECISION * patches.texel_size) ** 2
    by_depth /= 1 + by_depth / depth_cap
    slide_strength = by_slide * (found.curvature[:, 0] + found.curvature[:, 2]) / 2
    by_slide /= 1 + slide_strength * tuning.BEST_PRECISION**2

    local = np.c_[by_slide[:, None] * found.curvature[:, :3], by_depth].astype(np.float32)
    moved, information, normals = _into_world(found.axes, found.offsets, local)
    verdict = np.select(
        [matched | followed, np.count_nonzero(found.view_weights, axis=1) < 2, flat, diverged],
        [Verdict.ACCEPTED, Verdict.HIDDEN, Verdict.FLAT, Verdict.DIVERGED],
        Verdict.VIEWS_DISAGREE,
    )
    confidence = np.maximum(
        by_depth / depth_cap, 1 - 1 / (1 + slide_strength * tuning.BEST_PRECISION**2)
    )
    return Surfels(
        Targets(patches.anchors, patches.anchors.on(vertices) + moved, information),
        unit(normals),
        verdict.astype(np.uint8),
        matched,
        followed,
        confidence,
        found,
        vertices,
    )


@kernel
def _into_world(axes: np.ndarray, offsets: np.ndarray, local: np.ndarray) -> tuple:
    """Each surfel's motion, information and normal, from its `local` xx, xy, yy and depth."""
    moved, normals = np.empty((len(axes), 3), f32), np.empty((len(axes), 3), f32)
    information, dual = np.empty((len(axes), 3, 3), f32), np.empty((3, 3), f32)
    for s in range(len(axes)):
        for i in range(3):
            a, b = (i + 1) % 3, (i + 2) % 3
            for k in range(3):
                m, n = (k + 1) % 3, (k + 2) % 3
                dual[i, k] = axes[s, a, m] * axes[s, b, n] - axes[s, a, n] * axes[s, b, m]
        volume = (
            dual[2, 0] * axes[s, 2, 0] + dual[2, 1] * axes[s, 2, 1] + dual[2, 2] * axes[s, 2, 2]
        )
        scale = 1 / volume if abs(volume) > 1e-6 else 0.0
        for k in range(3):
            moved[s, k] = offsets[s, 0] * axes[s, 0, k] + offsets[s, 1] * axes[s, 1, k]
            moved[s, k] += offsets[s, 2] * axes[s, 2, k]
            normals[s, k] = scale * (
                dual[2, k] - offsets[s, 3] * dual[0, k] - offsets[s, 4] * dual[1, k]
            )
            across = local[s, 0] * dual[0, k] + local[s, 1] * dual[1, k]
            down = local[s, 1] * dual[0, k] + local[s, 2] * dual[1, k]
            for m in range(3):
                total = (
                    across * dual[0, m] + down * dual[1, m] + local[s, 3] * dual[2, k] * dual[2, m]
                )
                information[s, k, m] = total * scale * scale
    return moved, information, normals
