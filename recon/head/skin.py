"""The scalp, ears and neck, and the linings of the mouth and eyes, around an actor's face."""

import numpy as np

from calibration import rigid
from recon.actor.actor import Actor
from recon.head import tuning
from recon.head.continuation import Continuation
from recon.head.generic import GenericHead
from recon.head.jaw import Jaw
from recon.landmarks import layout
from recon.mesh import topology
from recon.mesh.geometry import vertex_areas
from recon.model import FaceModel

_FAR = 1e3  # mm: a reach at which nothing fades


class Skin:
    """The generic head, fitted to an actor's face and moving with it.

    Attributes:
        rest: (N, 3) in head axes, numbered as the generic head.
        triangles: of the face and of all that is joined to it.
        mouth: the numbers of the vertices that line it.
        mouth_scale: (3,) the size of the actor's mouth over the generic one's.
    """

    def __init__(self, generic: GenericHead, model: FaceModel, actor: Actor) -> None:
        self._generic, self._count = generic, generic.face_count
        joined = (one.triangles for one in generic.pieces.values())
        self.triangles = np.concatenate([topology.split_quads(generic.face), *joined])
        self._scalp, self.mouth = generic.vertices_of("head"), generic.vertices_of("mouth")

        face, areas = generic.vertices[: self._count], vertex_areas(model.mean, model.triangles)
        lips = model.landmarks.on(face)[layout.LIP_CORNERS].mean(0)
        near = np.exp(-((face - lips) ** 2).sum(1) / (2 * tuning.MOUTH_SURROUND**2))
        skull = _scaling(face, actor.rest, areas * ~model.regions["neck"])
        mouth = _scaling(face, actor.rest, areas * near)
        self.mouth_scale = mouth.diagonal()[:3]
        crown = ((generic.vertices[:, 1:2] - tuning.CROWN_FROM).clip(0) / 100) ** 2
        self.rest = rigid.apply(skull, generic.vertices - crown * [0, tuning.CROWN_DROP, 0])
        self.rest[self.mouth] = rigid.apply(mouth, generic.vertices[self.mouth])
        misfit = actor.rest - self.rest[: self._count]
        rim = np.intersect1d(generic.pieces["mouth"].corners, np.arange(self._count))
        misfit[rim] = actor.rest[rim] - rigid.apply(mouth, face[rim])
        fit = self.continuation(
            tuning.SKULL_FIT_REACH, tuning.MOUTH_FIT_REACH, tuning.FIT_SLOPE_REACH
        )
        self.rest += fit(misfit)
        self.rest[: self._count] = actor.rest

        reaches = np.log([tuning.NECK_REACH, tuning.SKULL_REACH])
        fading = np.interp(generic.vertices[self._scalp, 1], tuning.NECK_HEIGHTS, reaches)
        self._follow = self.continuation(np.exp(fading), tuning.MOUTH_REACH, tuning.SLOPE_REACH)
        size = self.mouth_scale.mean()
        shift = rigid.apply(mouth, lips) - size * lips
        self.jaw = Jaw(generic, model, actor, rigid.compose(size * np.eye(3), shift))

    def continuation(
        self, scalp: np.ndarray | float, mouth: float, slope: float, sockets: float = _FAR
    ) -> Continuation:
        """With these reaches; the scalp takes on the face's slope for `slope` mm."""
        reach, bending = np.full(len(self.rest), sockets), np.zeros(len(self.rest))
        reach[self._scalp], reach[self.mouth] = scalp, mouth
        bending[np.unique(self._generic.pieces["head"].corners)] = slope
        return Continuation(self._generic.vertices, self.triangles, self._count, reach, bending)

    def posed(self, tracked: np.ndarray, jaw_amounts: np.ndarray) -> np.ndarray:
        """(N, 3) around the (n, 3) `tracked` face, whose vertices stay as they are."""
        carried = self.rest + np.tensordot(jaw_amounts, self.jaw.shapes, 1)
        posed = carried + self._follow(tracked - carried[: self._count])
        posed[: self._count] = tracked
        return posed


def _scaling(source: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(4, 4) a stretch along each axis, and a shift. A face is too flat to give the depth's."""
    means = [np.average(one, 0, weights) for one in (source, target)]
    ours, theirs = source - means[0], target - means[1]
    width, height, _ = weights @ (ours * theirs) / (weights @ ours**2)
    scale = np.array([width, height, np.sqrt(width * height)])
    return rigid.compose(np.diag(scale), means[1] - scale * means[0])
