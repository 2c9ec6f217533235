"""A statistical model of expressions, over deformation gradients (Sibbing et al. 2011, §5.3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_COMPONENTS = 12


@dataclass(frozen=True)
class ExpressionModel:
    """A `mean`, and `components` that are each one standard deviation long.

    Each is (s, r, 3): a sequence of s forms as `Transfer` describes them, or with s = 1 a pose.
    """

    mean: np.ndarray
    components: np.ndarray

    @staticmethod
    def of(forms: np.ndarray, weights: np.ndarray) -> ExpressionModel:
        """The PCA of (f, s, r, 3) samples, whose rows count by (r,) `weights`."""
        mean = forms.mean(0)
        centred = (forms - mean).reshape(len(forms), -1)
        values, mixes = np.linalg.eigh(
            centred * np.tile(weights.astype("f4").repeat(3), len(mean)) @ centred.T
        )
        mixes = mixes[:, ::-1][:, : min(_COMPONENTS, (values > 1e-6 * values[-1]).sum())]
        mixes *= np.sign(mixes[np.abs(mixes).argmax(0), np.arange(mixes.shape[1])])
        return ExpressionModel(
            mean, (mixes.T @ centred).reshape(-1, *mean.shape) / len(forms) ** 0.5
        )

    def form(self, deviations: Sequence[float]) -> np.ndarray:
        """(s, r, 3) so many standard deviations along the first components."""
        count = min(len(deviations), len(self.components))
        return self.mean + np.tensordot(
            np.asarray(deviations[:count], "f4"), self.components[:count], 1
        )
