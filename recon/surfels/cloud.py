"""Surfels as they are kept for a person to look at."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from calibration import rigid
from recon.surfels import tuning
from recon.surfels.fitting import Surfels, Verdict


@dataclass(frozen=True)
class SurfelCloud:
    """k surfels in the world.

    Attributes:
        points: (k, 3) float32.
        normals: (k, 3) float16.
        verdict: (k,) uint8 `Verdict`.
        confidence: (k,) float16 from 0, rejected, to 1, as precise as a surfel gets.
        error: (k,) float16 final cost, 0 when all patches are alike; NaN if never looked at.
        residual: (k,) float16 millimetres to the final mesh, along what was measured.
    """

    points: np.ndarray
    normals: np.ndarray
    verdict: np.ndarray
    confidence: np.ndarray
    error: np.ndarray
    residual: np.ndarray = field(metadata={"stored_as": "miss"})

    @classmethod
    def of(cls, surfels: Surfels, vertices: np.ndarray, world_from_here: np.ndarray) -> SurfelCloud:
        """Judge surfels against the (n, 3) mesh that they led to."""
        residual = surfels.targets.residuals(surfels.targets.anchors.on(vertices))
        outlier = surfels.accepted & (residual > tuning.OUTLIER_RESIDUAL)
        return cls(
            rigid.apply(world_from_here, surfels.targets.points).astype(np.float32),
            (surfels.normals @ world_from_here[:3, :3].T).astype(np.float16),
            np.where(outlier, np.uint8(Verdict.OUTLIER), surfels.verdict),
            (surfels.confidence * ~outlier).astype(np.float16),
            np.fmin.reduce(surfels.solution.costs, axis=1).astype(np.float16),
            residual.astype(np.float16),
        )
