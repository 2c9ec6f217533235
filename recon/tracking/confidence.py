"""How far a tracked frame can be trusted."""

import numpy as np

from recon.deform.targets import Targets

DOUBTFUL_BELOW = 0.5
LOST_BELOW = 0.05

# Fitted to rendered takes: the mean error over the face, in millimetres, is about the floor, plus
# a part for the share of the skin that is not followed, plus a part for how its look has changed.
_FLOOR, _FOR_UNFOLLOWED, _FOR_UNLIKE = 0.04, 1.6, 1.5
_DOUBTFUL_ERROR = 1.0  # mm, at which the confidence is a half
_LEAST_RECOGNISED = 0.15
_IN_PLACE = 0.5  # mm; a chance match lies further from the mesh


def judge(
    targets: Targets, followed: np.ndarray, likeness: np.ndarray, vertices: np.ndarray
) -> float:
    """1 / (1 + e²) for an expected error of e mm, or 0 if hardly any of k spots is recognised."""
    in_place = targets.misses(targets.anchors.on(vertices)) < _IN_PLACE
    if (followed & in_place).sum() <= _LEAST_RECOGNISED * len(followed):
        return 0.0
    error = _FLOOR + _FOR_UNFOLLOWED * (1 - followed.mean()) + _FOR_UNLIKE * (1 - likeness.mean())
    return float(1 / (1 + (error / _DOUBTFUL_ERROR) ** 2))
