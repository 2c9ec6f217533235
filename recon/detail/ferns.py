"""Boosted ferns from a patch's brightness to its displacement (Cao et al. 2015, §4.3)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from recon.kernels import kernel

FERNS = 800

_COMPONENTS, _DEPTH, _POOL = 16, 5, 50
_SHRINKAGE = 0.003  # of the samples, which are added to each bin's count


@dataclass(frozen=True)
class Ferns:
    """k ferns, each of which asks five questions of a patch's features.

    Attributes:
        pairs: (k, 5, 2) the features whose difference is compared with
        thresholds: (k, 5).
        outputs: (k, 32, 16) what each set of answers adds to the coefficients of
        basis: (16, t) the principal components of the displacement.
    """

    pairs: np.ndarray
    thresholds: np.ndarray
    outputs: np.ndarray
    basis: np.ndarray

    @staticmethod
    def untrained() -> Ferns:
        """No ferns at all, which leaves wrinkles to shading."""
        return Ferns(*np.zeros((4, 0)))

    @staticmethod
    def trained(features: np.ndarray, displacements: np.ndarray, rounds: Iterable[object]) -> Ferns:
        """From (p, f) features and (p, t) displacements; one fern for each of the `rounds`."""
        random = np.random.default_rng(0)
        basis = np.linalg.eigh(displacements.T @ displacements)[1][:, ::-1][:, :_COMPONENTS].T
        residuals, columns, ferns = displacements @ basis.T, np.ascontiguousarray(features.T), []
        for _ in rounds:
            pool = random.choice(len(columns), _POOL, replace=False)
            centred = columns[pool] - columns[pool].mean(1, keepdims=True)
            products = centred @ centred.T
            sigma = np.sqrt(
                (np.add.outer(products.diagonal(), products.diagonal()) - 2 * products).clip(1e-9)
            )
            # Each question is the difference that correlates best with a random mix of the errors.
            together = centred @ residuals @ random.normal(size=(_COMPONENTS, _DEPTH)).astype("f4")
            best = [(np.subtract.outer(one, one) / sigma).argmax() for one in together.T]
            pairs = pool[np.array(np.divmod(best, _POOL)).T]
            differences = columns[pairs[:, 0]] - columns[pairs[:, 1]]
            thresholds = differences.std(1) * random.uniform(-1, 1, _DEPTH)
            bins = 2 ** np.arange(_DEPTH) @ (differences > thresholds[:, None])
            sums = np.array([np.bincount(bins, one, 2**_DEPTH) for one in residuals.T]).T
            outputs = (
                sums / (np.bincount(bins, minlength=2**_DEPTH) + _SHRINKAGE * len(bins))[:, None]
            )
            residuals -= outputs[bins]
            ferns.append((pairs, thresholds, outputs))
        pairs, thresholds, outputs = map(np.array, zip(*ferns, strict=True))
        return Ferns(
            pairs.astype("u2"), thresholds.astype("f4"), outputs.astype("f2"), basis.astype("f4")
        )

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """(p, t) displacements for (p, f) float32 features."""
        return (
            _sum_outputs(features, self.pairs, self.thresholds, np.asarray(self.outputs, "f4"))
            @ self.basis
        )


@kernel
def _sum_outputs(
    features: np.ndarray, pairs: np.ndarray, thresholds: np.ndarray, outputs: np.ndarray
) -> np.ndarray:
    sums = np.zeros((len(features), outputs.shape[2]), np.float32)
    answers, columns = np.zeros(len(features), np.uint32), features.T.copy()
    for fern in range(len(pairs)):
        answers[:] = 0
        for k in range(pairs.shape[1]):
            first, second = columns[pairs[fern, k, 0]], columns[pairs[fern, k, 1]]
            for patch in range(len(features)):
                answers[patch] |= np.uint32(first[patch] - second[patch] > thresholds[fern, k]) << k
        for patch in range(len(features)):
            for k in range(outputs.shape[2]):
                sums[patch, k] += outputs[fern, answers[patch], k]
    return sums
