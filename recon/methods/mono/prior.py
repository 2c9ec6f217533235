"""A density prior on blend shape weights (Ravikumar, §9 to §11)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from recon.methods.mono import tuning

_UPPER = ("brow", "eye", "nose")


@dataclass(frozen=True)
class WeightPrior:
    """Parzen windows on the upper and on the lower face, each around its own modes.

    Attributes:
        names: (e,) of the blend shapes.
        modes: (k, e), each row for one half of the face and NaN for the other.
        bandwidths: (k,).
    """

    names: np.ndarray
    modes: np.ndarray
    bandwidths: np.ndarray

    @staticmethod
    def of(names: Sequence[str], weights: np.ndarray) -> WeightPrior:
        """From (f, e) frames. They are binned by mean shift, so a common pose counts only once."""
        weights = weights[:: -(-len(weights) // tuning.PRIOR_FRAMES)]
        upper, modes, bandwidths = np.array([name.startswith(_UPPER) for name in names]), [], []
        for half in (upper, ~upper):
            own = weights[:, half]
            reach = (
                cKDTree(own).query(own, [max(int(tuning.PRIOR_NEIGHBOURS * len(own)), 1)])[0].mean()
            )
            for mode in _mean_shift(own, width := max(reach, tuning.NARROWEST_BANDWIDTH)):
                modes.append(np.full(len(names), np.nan))
                modes[-1][half] = mode
                bandwidths.append(width)
        return WeightPrior(np.array(names), np.array(modes), np.array(bandwidths))

    def __call__(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(e,) where the density rises from these weights, and the precision of its windows."""
        known = np.isfinite(self.modes)
        distances = np.nansum((self.modes - weights) ** 2, axis=1) / (2 * self.bandwidths**2)
        distances = np.where(known, distances[:, None], np.inf)
        shares = np.exp(distances.min(0) - distances)
        shares /= shares.sum(0)
        return np.nansum(shares * self.modes, axis=0), self.bandwidths**-2 @ shares


def _mean_shift(points: np.ndarray, width: float) -> list[np.ndarray]:
    seeds = points[np.unique(np.round(points / width), axis=0, return_index=True)[1]]
    for _ in range(tuning.MEAN_SHIFTS):
        near = cdist(seeds, points) <= width
        seeds = near @ points / near.sum(1, keepdims=True)
    modes: list[np.ndarray] = []
    for seed in seeds[np.argsort(-near.sum(1))]:
        if not modes or cdist([seed], modes).min() > width:
            modes.append(seed)
    return modes
