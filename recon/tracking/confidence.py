"""How far a tracked frame can be relied on."""

import numpy as np

from recon.deform.targets import Targets
from recon.tracking import tuning

DOUBTFUL_BELOW = 0.5
LOST_BELOW = 0.05


def frame_confidence(
    targets: Targets, followed: np.ndarray, ncc: np.ndarray, vertices: np.ndarray
) -> float:
    """1 / (1 + e²) for an expected error of e mm, or 0 if hardly any of k spots is recognised."""
    in_place = targets.residuals(targets.anchors.on(vertices)) < tuning.IN_PLACE
    if (followed & in_place).sum() <= tuning.LEAST_RECOGNISED * len(followed):
        return 0.0
    error = (
        tuning.ERROR_FLOOR
        + tuning.ERROR_UNFOLLOWED * (1 - followed.mean())
        + tuning.ERROR_DECORRELATED * (1 - ncc.mean())
    )
    return float(1 / (1 + (error / tuning.DOUBTFUL_ERROR) ** 2))
