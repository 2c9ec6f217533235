"""Placing an actor's teeth, and colouring the eyes, from the frames in which they show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import uniform_filter1d

from calibration import rigid
from calibration.camera import Camera
from recon.actor import eyes
from recon.head import dentition, tuning
from recon.head.teeth import Bite
from recon.head.whole import WholeHead
from recon.landmarks import layout
from recon.mesh.geometry import unit
from recon.mesh.queries import cast_rays
from recon.model import FaceModel

_INCISORS = np.linspace(-9, 9, 13)  # mm along an arch
_IRIS_POINTS, _IRIS_TILT = 24, np.radians(20)  # in a ring; from the pupil, at the eyeball's centre
_DARKEST = 8.0  # grey levels


@dataclass(frozen=True)
class View:
    """One RGB `image` of an (n, 3) `face`, with its (2, 2) gaze; the `camera` is in head axes."""

    face: np.ndarray
    gaze: np.ndarray
    camera: Camera
    image: np.ndarray

    def colours_at(self, points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
        """(r, k, 3) of (r, k, 3) points; NaN where the face hides them or the picture ends."""
        flat = points.reshape(-1, 3)
        pixels, sight = self.camera.project(flat).astype(np.float32), flat - self.camera.centre
        skin = cast_rays(self.face, triangles, self.camera.centre, unit(sight))
        seen = (skin > np.linalg.norm(sight, axis=1)) & (self.camera.depth(flat) > 0)
        seen &= ((pixels >= 0) & (pixels <= np.subtract(self.camera.size, 1))).all(1)
        colours = cv2.remap(self.image, pixels.reshape(len(points), -1, 2), None, cv2.INTER_LINEAR)
        return np.where(seen.reshape(len(points), -1, 1), colours, np.nan)


def showing_teeth(model: FaceModel, faces: Sequence[np.ndarray]) -> list[int]:
    """The places among (n, 3) faces of a few whose lips are apart, from a little to widely."""
    marks = [model.landmarks.on(face) for face in faces]
    gaps = np.array([(one[layout.UPPER_LIP] - one[layout.LOWER_LIP])[:, 1].max() for one in marks])
    apart = np.argsort(-gaps)[: (gaps > tuning.LEAST_GAP).sum()]
    return sorted(apart[:: max(-(-len(apart) // tuning.LOOKED_AT), 1)].tolist())


def find_bite(
    head: WholeHead, model: FaceModel, faces: Sequence[np.ndarray], views: Iterable[View]
) -> Bite:
    """For a `head` with the usual bite, from a take's (n, 3) `faces` and some views of them.

    An arch's height is that at which the pictures show a biting edge, summed over the views. Its
    depth is the usual one, or further back if the lips of any of the faces need that.
    """
    amounts = np.array([head.jaw_amounts(face, bounded=False) for face in faces])
    shut = float(
        np.clip(np.percentile(amounts[:, 0], tuning.SHUT_PERCENTILE), -tuning.MOST_AJAR, 0)
    )
    amounts[:, 0] = amounts[:, 0].clip(min=shut)
    jaw_from_head = rigid.invert(head.skin.jaw.pose(np.array([shut, 0, 0])))
    origins = np.array([head.bite.origins[0], rigid.apply(jaw_from_head, head.bite.origins[1])])

    moments = list(zip(map(head.front, faces), map(head.skin.jaw.pose, amounts), strict=True))

    def set_back(origins: np.ndarray) -> np.ndarray:
        needed = [head.teeth.setbacks(front, origins, pose) for front, pose in moments]
        # The lower arch stays behind the upper.
        setbacks = np.maximum.accumulate(np.max(needed, axis=0).clip(max=tuning.MOST_SETBACK))
        return origins - np.outer(setbacks, [0, 0, 1])

    shifts = np.arange(-tuning.EDGE_SEARCH, tuning.EDGE_SEARCH + 1e-6, tuning.EDGE_STEP)
    edges, sought = np.zeros((2, len(shifts))), set_back(origins)
    for view in views:
        poses = np.eye(4), head.skin.jaw.pose(head.jaw_amounts(view.face, bounded=False))
        for index, arch in enumerate((dentition.UPPER, dentition.LOWER)):
            pose = poses[index] @ rigid.compose(np.diag(head.teeth.scale), sought[index])
            edges[index] += _edge_contrast(view, model.triangles, arch, pose)
    seen = edges.max(1) > tuning.LEAST_EDGE
    upper, lower = np.where(seen, shifts[edges.argmax(1)], np.nan)
    upper = np.nan_to_num(upper)
    lower = np.fmin(lower, upper + tuning.OVERBITE) if seen[1] else upper
    return Bite(set_back(origins + np.outer([upper, lower], [0, 1, 0])), seen, shut)


def _edge_contrast(
    view: View, triangles: np.ndarray, arch: dentition.Arch, head_from_arch: np.ndarray
) -> np.ndarray:
    """(s,) from 0 to 1, of enamel against the dark at each height that is searched, upwards."""
    band, margin = (round(one / tuning.EDGE_STEP) for one in (tuning.EDGE_BAND, tuning.LIP_MARGIN))
    steps = round(tuning.EDGE_SEARCH / tuning.EDGE_STEP) + band + margin
    heights = np.arange(-steps, steps + 1)[:, None, None] * [0, tuning.EDGE_STEP, 0]
    points = rigid.apply(head_from_arch, arch.frame(_INCISORS)[0] + heights)
    red, green, _ = view.colours_at(points, triangles).transpose(2, 0, 1)
    shown = uniform_filter1d(1.0 * np.isnan(red), 2 * (band + margin) + 1, axis=0) < 1e-6
    # Both must fall: a lip beyond the teeth has no enamel's colour, but is as red.
    layers = np.nan_to_num([green - tuning.RED_SHARE * red, red]).clip(0)
    layers, step = uniform_filter1d(layers, band, axis=1), arch.towards_root * (band // 2 + 1)
    falls = np.roll(layers, -step, 1) - np.roll(layers, step, 1)
    contrast = shown * (falls / (layers.max(1, keepdims=True) + _DARKEST)).min(0)
    return contrast.mean(1)[band + margin : -band - margin].clip(0) ** 2


def find_iris(view: View, triangles: np.ndarray, centres: np.ndarray) -> np.ndarray | None:
    """Its (3,) uint8 colour in the picture; None if the lids hide it."""
    turns = np.linspace(0, 2 * np.pi, _IRIS_POINTS, endpoint=False)
    ring = np.c_[np.cos(turns), np.sin(turns), 0 * turns + 1 / np.tan(_IRIS_TILT)]
    rotations = eyes.gaze_rotation(view.gaze).as_matrix()
    points = eyes.RADIUS * unit(ring) @ rotations.mT + centres[:, None]
    colours = view.colours_at(points, triangles).reshape(-1, 3)
    if len(colours := colours[np.isfinite(colours[:, 0])]) < _IRIS_POINTS // 4:
        return None
    return np.percentile(colours, tuning.IRIS_PERCENTILE, axis=0).astype(np.uint8)
