"""The mandible's rigid motion, read from the skin that lies on it."""

import numpy as np
from scipy.linalg import expm, logm

from calibration import rigid
from recon.actor.actor import Actor
from recon.head import tuning
from recon.head.generic import GenericHead
from recon.mesh.geometry import vertex_areas
from recon.model import FaceModel

_CELL = 16.0  # mm² of skin whose error counts as one measurement


class Jaw:
    """Measures how far the jaw is open, forward and aside, as the amounts c of three shapes J.

    With d the motion of the skin on the mandible, and B the actor's other shapes, they minimise

        |J c + B w − d|² / SKIN_NOISE² + |c / JAW_SPREAD|² + |w / SHAPE_SPREAD|²

    so that a lip which drags the chin is not taken for the jaw. Unlike a blend shape's weight, an
    amount has no bounds. `actor_from_generic` is (4, 4), a scale and a shift.
    """

    def __init__(
        self, generic: GenericHead, model: FaceModel, actor: Actor, actor_from_generic: np.ndarray
    ) -> None:
        count = generic.face_count
        skin, opened = generic.vertices[:count], generic.jaw_shapes[0, :count]
        bone = rigid.apply(generic.jaw_motions[0], skin) - skin
        slip = np.linalg.norm(opened - bone, axis=1) / np.linalg.norm(bone, axis=1)
        self._skin = np.flatnonzero(model.regions["chin"] & (slip < tuning.MANDIBLE_SLIP))
        self.shapes = actor_from_generic[0, 0] * generic.jaw_shapes
        others = actor.shapes[~np.char.startswith(model.expression_names, "jaw")]
        basis = np.r_[self.shapes[:, self._skin], others[:, self._skin]]
        basis = basis.reshape(len(basis), -1)
        areas = vertex_areas(actor.rest, model.triangles)[self._skin].repeat(3)
        weighted = basis * areas / _CELL / tuning.SKIN_NOISE**2
        spreads = np.r_[tuning.JAW_SPREAD, np.full(len(others), tuning.SHAPE_SPREAD)]
        normal = weighted @ basis.T + np.diag(spreads**-2.0)
        self._estimator = np.linalg.solve(normal, weighted)[: len(self.shapes)]
        motions = actor_from_generic @ generic.jaw_motions @ np.linalg.inv(actor_from_generic)
        self._twists = np.array([logm(one).real for one in motions])

    def amounts(self, displacement: np.ndarray) -> np.ndarray:
        """(3,) for the face's (n, 3) displacement from rest, in head axes."""
        return self._estimator @ displacement[self._skin].ravel()

    def pose(self, amounts: np.ndarray) -> np.ndarray:
        """(4, 4) `head_from_jaw`, which is the identity at rest."""
        return expm(np.tensordot(amounts, self._twists, 1))
