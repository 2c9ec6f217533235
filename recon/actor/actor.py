"""A rest face with blend shapes of its own (Garrido et al. 2013, §4)."""

from dataclasses import dataclass, replace

import numpy as np

from recon.actor import tuning
from recon.actor.eyes import fit_eyeballs
from recon.actor.transfer import Transfer
from recon.kernels import parallel_map
from recon.model import FaceModel
from recon.neutral.fitting import Neutral


@dataclass(frozen=True)
class Actor:
    """In head axes, on the model's topology.

    Attributes:
        rest: (n, 3) the neutral face.
        shapes: (e, n, 3) displacements at full strength.
        eye_centres: (2, 3) right, then left.
    """

    rest: np.ndarray
    shapes: np.ndarray
    eye_centres: np.ndarray

    def as_model(self, model: FaceModel) -> FaceModel:
        """A model that can be no one else."""
        return replace(model, mean=self.rest, identity=model.identity[:0], expressions=self.shapes)


def evident(weights: np.ndarray) -> np.ndarray:
    """Those of one frame's (e,) weights that cannot be the actor's own features; else 0."""
    return np.where(weights > tuning.EVIDENT_WEIGHT, weights, 0).astype(np.float32)


def make_actor(model: FaceModel, neutral: Neutral, rest: np.ndarray | None = None) -> Actor:
    """The model's shapes on an (n, 3) `rest` face, or else on the reference less its expression."""
    if rest is None:
        rest = neutral.vertices - np.tensordot(evident(neutral.weights), model.expressions, 1)
    generic, own = Transfer(model.mean, model.triangles), Transfer(rest, model.triangles)
    shapes = np.zeros_like(model.expressions)

    def carry(index: int) -> None:
        shapes[index] = own.apply(generic.describe(model.mean + model.expressions[index])) - rest

    parallel_map(carry, len(shapes))
    return Actor(rest, shapes, fit_eyeballs(model.landmarks.on(rest)))
