"""The prior on blend shape weights, which every fit of an expression shares."""

from collections.abc import Sequence

import numpy as np

from recon.deform import tuning
from recon.deform.morphable import Morphable
from recon.model.face import FaceModel


def shown_by_skin(names: Sequence[str]) -> np.ndarray:
    """(e,) whether a blend shape can be told from the skin, as gaze and the tongue cannot."""
    return np.array([not name.startswith(("eyeLook", "tongue")) for name in names])


def expression_changes(
    model: FaceModel, rest: np.ndarray, worn: np.ndarray, sparse: bool
) -> Morphable:
    """Changes of expression on (n, 3) `rest`, which already wears the (e,) weights `worn`.

    A `sparse` fit is one whose weights matter. Otherwise the shapes only interpolate the skin.
    The neck's coefficients follow those of the expression.
    """
    shapes, sigma, bounds, cost = articulation(model)
    if not sparse:
        bounds[:, : len(worn)], cost = np.reshape(tuning.LOOSE_BOUNDS, (2, 1)), 0 * cost
    bounds[:, : len(worn)] -= worn
    return Morphable(rest, shapes, sigma, bounds, cost)


def whole_face(model: FaceModel, identity_sigma: float) -> Morphable:
    """Identity, then a sparse and bounded expression, then the neck."""
    (shapes, sigma, bounds, cost), count = articulation(model), len(model.identity)
    return Morphable(
        model.mean,
        np.concatenate([model.identity, shapes]),
        np.r_[np.full(count, identity_sigma), sigma],
        np.c_[unbounded(count), bounds],
        np.r_[np.zeros(count), cost],
    )


def articulation(model: FaceModel) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The blend shapes and the neck's, and each coefficient's sigma, bounds and cost."""
    each, neck = np.ones(len(model.expressions)), model.neck_shapes
    bounds = np.outer([0, 1], shown_by_skin(model.expression_names))
    return (
        np.concatenate([model.expressions, neck]),
        np.r_[tuning.WEIGHT_SIGMA * each, np.repeat([tuning.NECK_TURN, tuning.NECK_SHIFT], 3)],
        np.c_[bounds, unbounded(len(neck))],
        np.r_[tuning.WEIGHT_COST * each, np.zeros(len(neck))],
    )


def unbounded(count: int) -> np.ndarray:
    """(2, count) bounds that hold nothing."""
    return np.outer([-np.inf, np.inf], np.ones(count))
