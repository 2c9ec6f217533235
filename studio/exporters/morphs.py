"""A performance as morph targets: the ARKit shapes, then correctives for what they leave out."""

import numpy as np

from recon.actor import eyes
from studio.exporters.animation import Animation, Pose

_MOST_CORRECTIVES = 32
_HEADROOM = 1.5  # for the frames that the correctives were not made from
_SAMPLED_FRAMES = 240


class Morphs:
    """In head axes, on the whole head, or else on the tracked face and then its lashes.

    Attributes:
        rest: (k, 3) vertices.
        shapes: (t, k, 3) the targets' displacements, which have these `names`.
    """

    def __init__(self, animation: Animation) -> None:
        self._animation, actor = animation, animation.actor
        self.rest = self._around(actor.rest)
        self._arkit = np.array([self._around(actor.rest + one) for one in actor.shapes]) - self.rest
        correctives = self._correctives()
        self._amounts = np.linalg.pinv(correctives)
        correctives = correctives.reshape(-1, *self.rest.shape)
        self.shapes = np.r_[
            self._arkit, correctives, -correctives
        ]  # Blender clamps weights at zero
        extra = (f"corrective{i:02d}" for i in range(2 * len(correctives)))
        self.names = [*animation.result.weight_names, *extra]

    def weights(self, pose: Pose) -> np.ndarray:
        """(t,) that give a frame."""
        signed = self._unexplained(pose) @ self._amounts
        return np.r_[pose.expression.weights, signed, -signed].clip(0)

    def _around(self, face: np.ndarray) -> np.ndarray:
        animation = self._animation
        if animation.whole_head:
            return animation.head(face)
        lashes = eyes.lashes(animation.model.landmarks.on(face), animation.actor.eye_centres)
        return np.r_[face, lashes.vertices]

    def _unexplained(self, pose: Pose) -> np.ndarray:
        explained = self.rest + np.tensordot(pose.expression.weights, self._arkit, 1)
        return (self._around(pose.tracked) - explained).ravel().astype(float)

    def _correctives(self) -> np.ndarray:
        """(c, 3 k) principal components, scaled so that their weights stay within ±1."""
        frames = self._animation.frames
        some = frames[:: -(-len(frames) // _SAMPLED_FRAMES)]
        residuals = np.array([self._unexplained(self._animation.pose(frame)) for frame in some])
        values, mixes = np.linalg.eigh(residuals @ residuals.T)
        mixes = mixes[:, values > 1e-4][:, ::-1][:, :_MOST_CORRECTIVES]
        return (mixes * _HEADROOM * np.abs(mixes).max(0)).T @ residuals
