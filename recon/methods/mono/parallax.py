"""One camera's bundle adjustment: the face's depth from how its skin moves as the head turns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from recon.deform.expression import articulation, unbounded
from recon.deform.morphable import Fit, Morphable
from recon.deform.targets import Targets
from recon.flow.scene import SceneFlow
from recon.flow.tuning import ATLAS
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import unit, vertex_normals
from recon.mesh.queries import scatter
from recon.methods.mono import tuning
from recon.model import FaceModel
from recon.neutral.frame import FittedFrame


class Likeness:
    """A face with the model's identity and small bumps beyond it, shared by several frames.

    Attributes:
        face: its coefficients are the `shared` ones, then an expression's and the neck's.
    """

    def __init__(self, model: FaceModel, freedom: float) -> None:
        self._model, moving = model, articulation(model)
        front = scatter(model.mean, model.triangles, tuning.BUMP_SPACING)
        front = front[~model.regions["neck"][front.corners[:, 0]]]
        near = cdist(front.on(model.mean), model.mean, "sqeuclidean") / tuning.BUMP_SPACING**2
        bumps = np.exp(-near).astype(np.float32)[..., None] * model.broad_normals
        self._shapes = np.concatenate([model.identity, bumps, moving[0]])
        self.shared = len(model.identity) + len(bumps)
        sigmas = np.repeat([freedom, tuning.BUMP_SIGMA], [len(model.identity), len(bumps)])
        self._prior = (
            np.r_[sigmas, moving[1]],
            np.c_[unbounded(self.shared), moving[2]],
            np.r_[np.zeros(self.shared), moving[3]],
        )
        self.face = Morphable(model.mean, self._shapes, *self._prior)
        self._flow = SceneFlow(model, model.mean, tuning.PARALLAX_SPACING, ATLAS[1])

    def adjust(
        self,
        frames: Sequence[FittedFrame],
        fits: Sequence[Fit],
        features: Sequence[Targets],
        levels: slice,
    ) -> list[Fit]:
        """Improve each frame's fit to its `features`, and to the first frame's skin found in it.

        The energy is `Morphable.fit`'s, over all frames. A spot of skin is whatever the first frame
        shows along a line of sight, so a change of the shape moves it along that line alone.
        """
        meshes = [self.face.posed(fit) for fit in fits]
        facing = [frame.facing(mesh) for frame, mesh in zip(frames, meshes, strict=True)]
        skin = self._flow.appearance(frames[0].seen.views, meshes[0], facing[0], levels)
        face, spots, frontal = self._with_spots(fits[0], frames[0].seen.views.centres[0])
        unposed = [self._flow.anchors.on(self.face.posed(_unposed(fit))) for fit in fits]
        toward = directions(fits, frames[0].seen.views.centres[0])
        turned = np.interp(np.linalg.norm(toward - toward[0], axis=1), tuning.PARALLAX_TURN, (0, 1))
        turned[0], targets, weights = turned.max(), [], []
        for frame, mesh, seen, own in zip(frames, meshes, facing, unposed, strict=True):
            flow = self._flow.find(skin, frame.seen.views, mesh, seen, levels)
            moved = np.linalg.norm(own - unposed[0], axis=1) / tuning.PARALLAX_STILL
            weights.append(tuning.PARALLAX_WEIGHT * frontal * flow.followed / (1 + moved**2))
            targets.append(replace(flow.targets.blurred(tuning.PARALLAX_SIGMA), anchors=spots))
        both = zip(targets, turned[:, None] * weights, features, strict=True)
        joined = [Targets.joined(one.weighted(weight), rest) for one, weight, rest in both]
        for tolerance in tuning.PARALLAX_FIT:
            fits = face.fit_jointly(joined, fits, self.shared, tolerance)
        return list(fits)

    def _with_spots(self, fit: Fit, centre: np.ndarray) -> tuple[Morphable, Anchors, np.ndarray]:
        """The face with the flow's k spots as loose points after it, those, and (k,) weights."""
        anchors, shared, pose = self._flow.anchors, self.shared, fit.world_from_head
        in_head = self.face.posed(_unposed(fit))
        rays = unit(anchors.on(in_head) - (centre - pose[:3, 3]) @ pose[:3, :3])
        normals = unit(anchors.on(vertex_normals(in_head, self._model.triangles)))
        cosines = -(rays * normals).sum(1)
        shapes = anchors.on(self._shapes)
        heights = (shapes[:shared] * normals).sum(2) / cosines.clip(tuning.PARALLAX_FACING[0])
        shapes[:shared] = -heights[..., None] * rays
        base = anchors.on(in_head) - np.tensordot(fit.coefficients, shapes, 1)
        places = len(in_head) + np.arange(len(anchors), dtype=np.int32)
        spots = replace(anchors, corners=places[:, None].repeat(3, 1))
        face = Morphable(
            np.r_[self._model.mean, base], np.concatenate([self._shapes, shapes], 1), *self._prior
        )
        on_face = ~self._model.regions["neck"][anchors.corners[:, 0]]
        return face, spots, on_face * np.interp(cosines, tuning.PARALLAX_FACING, (0, 1))


def directions(fits: Sequence[Fit], centre: np.ndarray) -> np.ndarray:
    """(k, 3) unit vectors towards a camera's `centre`, each in its own head's axes."""
    poses = [fit.world_from_head for fit in fits]
    return unit(np.array([(centre - pose[:3, 3]) @ pose[:3, :3] for pose in poses]))


def _unposed(fit: Fit) -> Fit:
    return Fit(np.eye(4), fit.coefficients)
