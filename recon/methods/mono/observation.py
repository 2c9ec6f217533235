"""What one camera's landmarks ask of the mesh."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.mesh.anchors import Anchors
from recon.methods.mono import tuning
from recon.neutral.marks import sigmas_with


@dataclass(frozen=True)
class LandmarkView:
    """(468, 2) pixels in a camera, NaN where unknown, and (468,) which the operator placed."""

    camera: Camera
    pixels: np.ndarray
    placed: np.ndarray | bool = False

    @property
    def known(self) -> np.ndarray:
        """(468,) whether a landmark was seen."""
        return np.isfinite(self.pixels[:, 0])

    def pose(self, points: np.ndarray) -> np.ndarray:
        """(4, 4) `world_from_head` under which (468, 3) points appear most like this."""
        used = self.known.copy()
        used[layout.OUTLINE] &= used.sum() < layout.COUNT / 2
        rays = self.camera.rays(self.pixels[used]) @ self.camera.rotation.T
        ideal = np.ascontiguousarray(rays[:, :2] / rays[:, 2:])
        _, rotation, translation = cv2.solvePnP(
            points[used].astype("f8"), ideal, np.eye(3), None, flags=cv2.SOLVEPNP_SQPNP
        )
        return rigid.invert(self.camera.camera_from_world) @ rigid.compose(
            cv2.Rodrigues(rotation)[0], translation
        )

    def targets(self, anchors: Anchors, near: np.ndarray) -> Targets:
        """The lines of sight, for landmarks that are now at (468, 3) points."""
        rays = self.camera.rays(np.nan_to_num(self.pixels))
        errors = np.where(self.known, sigmas_with(self.placed), np.inf)
        return replace(
            Targets.on_rays(anchors, near, self.camera.centre, rays, errors),
            slack=tuning.LANDMARK_SLACK,
        )


class LandmarkConstraints:
    """The landmarks on one actor, less the error that the network made in the reference frame."""

    def __init__(
        self, anchors: Anchors, rest: np.ndarray, camera: Camera, pixels: np.ndarray
    ) -> None:
        self._anchors, self._camera, self._rest = anchors, camera, anchors.on(rest)
        observation = LandmarkView(camera, pixels)
        self._bias = (
            observation.targets(anchors, self._rest).points - self._rest
        ) * observation.known[:, None]

    def pose(self, pixels: np.ndarray) -> np.ndarray:
        """(4, 4) `world_from_head` of the face at rest that fits them best."""
        return LandmarkView(self._camera, pixels).pose(self._rest + self._bias)

    def targets(self, pixels: np.ndarray, vertices: np.ndarray, pose: np.ndarray) -> Targets:
        """For a face near (n, 3) `vertices` with this `world_from_head`."""
        bias = self._bias @ pose[:3, :3].T.astype(np.float32)
        targets = LandmarkView(self._camera, pixels).targets(
            self._anchors, self._anchors.on(vertices) + bias
        )
        return replace(targets, points=targets.points - bias)
