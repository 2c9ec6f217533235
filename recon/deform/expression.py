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
    """
    sigma, bounds, cost = _prior(model)
    if not sparse:
        bounds, cost = np.outer(tuning.LOOSE_BOUNDS, np.ones(len(worn))), 0 * cost
    else:
        bounds = bounds * shown_by_skin(model.expression_names)
    return Morphable(rest, model.expressions, sigma, bounds - worn, cost)


def whole_face(model: FaceModel, identity_sigma: float) -> Morphable:
    """Identity, then a sparse and bounded expression."""
    (sigma, bounds, cost), count = _prior(model), len(model.identity)
    return Morphable(
        model.mean,
        np.concatenate([model.identity, model.expressions]),
        np.r_[np.full(count, identity_sigma), sigma],
        np.c_[np.repeat([[-np.inf], [np.inf]], count, axis=1), bounds],
        np.r_[np.zeros(count), cost],
    )


def _prior(model: FaceModel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each weight's (e,) sigma, (2, e) bounds and (e,) cost."""
    each = np.ones(len(model.expressions))
    return tuning.WEIGHT_SIGMA * each, np.outer([0, 1], each), tuning.WEIGHT_COST * each
