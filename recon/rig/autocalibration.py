"""Cameras from a face alone: its landmarks place them roughly, and its skin exactly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.solving.bundle import CENTRE_X, CENTRE_Y, FOCAL, K1, SHIFT, TURN
from calibration.solving.structure import DELAY, UNKNOWNS, Adjusted, Tracks, adjust_structure
from calibration.triangulation import triangulate_pixels
from recon.landmarks import layout
from recon.mesh.geometry import unit
from recon.model import FaceModel
from recon.rig import tuning
from recon.rig.matching import Instant
from recon.rig.refining import SkinTracks, camera_medians
from recon.rig.resection import mean_pose, resect
from recon.rig.scale import Scale, face_scale

_INNER = np.setdiff1d(np.arange(layout.COUNT), layout.OUTLINE)[:: tuning.LANDMARK_STRIDE]


@dataclass(frozen=True)
class Autocalibration:
    """Cameras in the head's axes and in millimetres, and how well the skin bears them out.

    Attributes:
        adjusted: to the `tracks`, before the world was moved and scaled.
        held_out: to their later half, holding the cameras that their earlier half gave.
        ncc: (c,) the mean correlation of each camera's skin with the others'.
    """

    cameras: tuple[Camera, ...]
    scale: Scale
    tracks: Tracks
    adjusted: Adjusted
    held_out: Adjusted
    ncc: np.ndarray

    @property
    def strangers(self) -> np.ndarray:
        """(c,) whether a camera's skin is not the skin that the others see."""
        agrees = camera_medians(self.adjusted.residuals) < tuning.STRANGE_RESIDUAL
        return ~agrees & (self.ncc < tuning.STRANGE_NCC)


def autocalibrate(
    model: FaceModel,
    lenses: Sequence[Camera],
    known: Sequence[bool],
    pixels: np.ndarray,
    instants: Sequence[Instant],
    eye_distance: float | None,
    checkpoint: Callable[[int, int], None],
) -> Autocalibration | None:
    """From (f, c, 478, 2) landmarks or NaN, and some `instants`; None if no skin matches.

    Matches are biased towards where they began, so they are renewed until the cameras settle.
    """
    marks = pixels[:, :, : layout.COUNT]

    def upright(cameras: Sequence[Camera]) -> tuple[list[Camera], Scale]:
        scale = face_scale(model, cameras, pixels, eye_distance)
        return around_head(model, cameras, marks, scale.millimetres), scale

    guess = resect(model.landmarks.on(model.mean), lenses, marks)
    rough = adjust_freely(guess, landmark_tracks(model, guess, marks), known, timed=False)
    cameras = start = upright(rough.cameras)[0]
    for done in range(tuning.MATCHING_ROUNDS):
        checkpoint(done, tuning.MATCHING_ROUNDS)
        matches = [*filter(None, map(SkinTracks(model, cameras).match, instants))]
        if not matches:
            return None
        tracks = Tracks.joined([one.tracks for one in matches])
        if len(tracks.shares) < 2 * tuning.FEWEST_SPOTS:
            return None
        tracks = tracks[:: -(-len(tracks.shares) // tuning.MOST_SPOTS)]
        adjusted = adjust_freely(start, tracks, known, timed=True)
        before, (cameras, scale) = cameras, upright(adjusted.cameras)
        moved = [unit(a.centre) - unit(b.centre) for a, b in zip(before, cameras, strict=True)]
        if done and np.linalg.norm(moved, axis=1).max() < tuning.SETTLED_TURN:
            break
    half = len(tracks.shares) // 2
    earlier = adjust_freely(start, tracks[:half], known, timed=True)
    later = replace(tracks, pixels=tracks.at(earlier.delays))[half:]
    held_out = adjust_structure(earlier.cameras, later, np.zeros(earlier.changes.shape))
    ncc = np.mean([one.camera_ncc for one in matches], axis=0)
    return Autocalibration(tuple(cameras), scale, tracks, adjusted, held_out, ncc)


def adjust_freely(
    cameras: Sequence[Camera], tracks: Tracks, known: Sequence[bool], timed: bool
) -> Adjusted:
    """From a guess around the origin, holding the `known` lenses, and delays unless `timed`."""
    sigmas = np.zeros((len(cameras), UNKNOWNS))
    for own, camera, held in zip(sigmas, cameras, known, strict=True):
        distance = np.linalg.norm(camera.centre)
        own[TURN], own[SHIFT] = tuning.GUESSED_TURN, tuning.GUESSED_TURN * distance
        own[DELAY] = tuning.DELAY_SIGMA * timed
        if not held:
            own[FOCAL], own[K1] = tuning.GUESSED_FOCAL * camera.focal, tuning.GUESSED_K1
            own[SHIFT][2] = tuning.GUESSED_FOCAL * distance
            own[[CENTRE_X, CENTRE_Y]] = tuning.GUESSED_CENTRE * max(camera.size)
    return adjust_structure(cameras, tracks, sigmas, tuning.FREE_ITERATIONS)


def landmark_tracks(model: FaceModel, cameras: Sequence[Camera], pixels: np.ndarray) -> Tracks:
    """Of (f, c, 468, 2) landmarks, in the views that face them; for cameras around the origin."""
    normals = unit(model.landmarks.on(model.broad_normals))[_INNER]
    centres = np.array([camera.centre for camera in cameras])
    facing = np.interp(unit(centres) @ normals.T, tuning.LANDMARK_FACING, (0.1, 1))
    pixel_sizes = np.linalg.norm(centres, axis=1) / [camera.focal for camera in cameras]
    whitening = (facing * pixel_sizes[:, None] / tuning.LANDMARK_SIGMA)[..., None, None] * np.eye(2)
    shares = np.full(len(_INNER), tuning.LANDMARK_SHARE / len(pixels))
    return Tracks.joined(
        [Tracks(one, whitening, np.zeros(one.shape), shares) for one in pixels[:, :, _INNER]]
    )


def around_head(
    model: FaceModel, cameras: Sequence[Camera], pixels: np.ndarray, millimetres: float
) -> list[Camera]:
    """In the head's mean axes over (f, c, 468, 2) landmarks, after the world is scaled."""
    average = model.landmarks.on(model.mean)[_INNER].astype(float)
    faces = (millimetres * triangulate_pixels(cameras, one[:, _INNER]) for one in pixels)
    world_from_head = mean_pose(
        np.array([rigid.align(average, face) for face in faces if np.isfinite(face).all()])
    )
    poses = (rigid.compose(c.rotation, millimetres * c.translation) for c in cameras)
    return [
        replace(camera, camera_from_world=pose @ world_from_head)
        for camera, pose in zip(cameras, poses, strict=True)
    ]
