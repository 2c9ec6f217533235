"""What the surfel method stores of each frame."""

from dataclasses import dataclass

import numpy as np

from recon.surfels.cloud import SurfelCloud
from recon.surfels.fitting import Verdict


@dataclass(frozen=True)
class CageEvidence:
    """The cage of p nodes and t triangles in c cameras.

    Attributes:
        pixels: (c, p, 2) in the footage.
        residuals: (c, t) root mean square difference in grey levels; NaN where unseen.
    """

    pixels: np.ndarray
    residuals: np.ndarray


@dataclass(frozen=True)
class SurfelEvidence:
    """The 2D meshes, and the fine surfels."""

    cage: CageEvidence
    surfel: SurfelCloud

    def constraints(self, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Outliers count as measured, so that they show."""
        measured = np.isin(self.surfel.verdict, (Verdict.ACCEPTED, Verdict.OUTLIER))
        return measured, self.surfel.points, self.surfel.residual

    def figures(self) -> dict[str, float]:
        """The share that was accepted, of the surfels in view."""
        verdict = self.surfel.verdict
        in_view = max((verdict != Verdict.HIDDEN).sum(), 1)
        return {"surfels accepted": (verdict == Verdict.ACCEPTED).sum() / in_view}
