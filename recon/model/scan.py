"""Finding the face on a scan of any pose, size and density."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid
from calibration.errors import MienError
from recon.mesh.geometry import unit
from recon.model.face import FaceModel
from recon.model.registration import landmarks_on

_STRAY = 0.2  # percent of the vertices at either end of an axis, which may be far from the rest
_SHOWN = 0.8  # of the diagonal of its box, which the first look takes in
_SEARCH_CELLS = 300  # across the whole scan, while the face is looked for
_CELL = 0.6  # mm; the tracked mesh has no finer detail
_REACH = 190.0  # mm from the middle of the head, beyond which the tracked mesh has no skin
_LOOKS, _CLOSE_UP = 3, 280.0  # from the front, and the mm that they take in
_WORST_LANDMARKS = 8.5  # mm from the average face's, root mean square


@dataclass(frozen=True)
class Scan:
    """The part around the face, in head axes and at the size of an average face.

    Attributes:
        vertices: (t, 3) float32.
        triangles: anticlockwise seen from outside.
        landmarks: (468, 3).
        scale: millimetres of an average face in one of the file's units.
    """

    vertices: np.ndarray
    triangles: np.ndarray
    landmarks: np.ndarray
    scale: float


def find_face(model: FaceModel, vertices: np.ndarray, triangles: np.ndarray, name: str) -> Scan:
    """Look at a mesh from every side, and again squarely at what seems to be a face."""
    used = vertices[triangles[:, 0]]
    low, high = np.percentile(used, (_STRAY, 100 - _STRAY), axis=0)
    size = max(float(np.linalg.norm(high - low)), 1e-30)
    vertices = (vertices - (low + high) / 2) / size
    coarse, average = (
        _clustered(vertices, triangles, 1 / _SEARCH_CELLS, 1),
        model.landmarks.on(model.mean),
    )
    views = _views() if len(coarse[1]) else []
    # A face that is a small part of a scan takes long to find, and so is sought along the axes.
    for view, quick in [*((one, True) for one in views), *((one, False) for one in views[:6])]:
        if (found := landmarks_on(model, coarse[0] @ view.T, coarse[1], _SHOWN, quick)) is None:
            continue
        head, _, scale = _in_head_axes(vertices, found[0] @ view, average)
        faces = triangles[:, ::-1] if found[1] else triangles
        if scan := _squarely(model, *_clustered(head, faces, _CELL, _REACH), scale / size):
            return scan
    raise MienError(
        f"{name} has no face that Mien can find. Give a scan of a human face, head or bust, "
        "at rest."
    )


def _squarely(
    model: FaceModel, vertices: np.ndarray, triangles: np.ndarray, scale: float
) -> Scan | None:
    """From roughly in head axes: a face that was first seen askew takes a few looks to settle."""
    average = model.landmarks.on(model.mean)
    for _ in range(_LOOKS):
        found = landmarks_on(model, vertices - average.mean(0), triangles, _CLOSE_UP, quick=True)
        if found is None:
            return None
        vertices, points, more = _in_head_axes(vertices, found[0] + average.mean(0), average)
        scale *= more
    if np.sqrt(np.square(points - average).sum(1).mean()) > _WORST_LANDMARKS:
        return None
    return Scan(vertices, triangles, points, scale)


def _in_head_axes(
    vertices: np.ndarray, landmarks: np.ndarray, average: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Both, with the landmarks laid on the `average` ones, and the scale that this took."""
    scale = float(np.sqrt(average.var(0).sum() / landmarks.var(0).sum()))
    pose = rigid.align(scale * landmarks, average)
    head, points = (rigid.apply(pose, scale * one).astype("f4") for one in (vertices, landmarks))
    return head, points, scale


def _views() -> list[np.ndarray]:
    """(3, 3) rotations from a mesh's axes to those of a face that it may have, likeliest first.

    The landmark search tries each quarter turn of a picture, so only the eighths are added.
    """
    fronts = [np.array(one[::-1]) for one in product((0, 1, -1), repeat=3) if any(one)]
    fronts.sort(key=lambda front: (np.abs(front).sum(), -front[2]))
    views = []
    for front in unit(np.array(fronts, float)):
        left = unit(np.cross([0, 1, 0] if abs(front[1]) < 0.9 else [0, 0, 1], front))
        views.append(np.array([left, np.cross(front, left), front]))
    eighth = Rotation.from_rotvec([0, 0, np.pi / 4]).as_matrix()
    return [*views, *(eighth @ view for view in views)]


def _clustered(
    vertices: np.ndarray, triangles: np.ndarray, cell: float, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """What lies within `reach` of the origin, with one vertex in each cell of a grid.

    This also welds a mesh that was split at its seams.
    """
    near = np.abs(vertices).max(1) < reach
    cells = np.floor((vertices[near] + reach) / cell).astype(np.int64)
    side = int(2 * reach / cell) + 2
    _, cluster, counts = np.unique(
        cells @ [side * side, side, 1], return_inverse=True, return_counts=True
    )
    merged = np.array([np.bincount(cluster, axis) / counts for axis in vertices[near].T]).T
    numbers = np.full(len(vertices), -1, np.int32)
    numbers[near] = cluster
    faces = numbers[triangles]
    whole = (faces >= 0).all(1) & (faces != np.roll(faces, 1, axis=1)).all(1)
    return np.ascontiguousarray(merged, np.float32), faces[whole]
