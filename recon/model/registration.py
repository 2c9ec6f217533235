"""Laying the model's template on another face mesh, and carrying shapes between the two."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon import render
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit, Morphable
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.landmarks.search import find_landmarks
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import area_vectors, unit, vertex_normals
from recon.mesh.queries import closest
from recon.model.face import FaceModel

# The way a face may look, with the way that is then up; the search tries each quarter turn.
_FRONTS = (
    ((0, 0, 1), (0, 1, 0)),
    ((0, -1, 0), (0, 0, 1)),
    ((0, 0, -1), (0, 1, 0)),
    ((0, 1, 0), (0, 0, 1)),
)
_CAMERA = Camera(
    "portrait",
    (768, 768),
    np.array([[2600, 0, 383.5], [0, 2600, 383.5], [0, 0, 1.0]]),
    camera_from_world=rigid.compose(np.diag([1, -1, -1]), np.array([0, 0, 1000])),
)
_LEAST_RELIEF = 0.6  # of the average face's depth from nose to cheeks
_STRAY, _MOST_STRAY = 18.0, 0.2  # mm from the average, as behind a hole; the share that may be
_ALIGNING_ROUNDS = 8
_WORST_FIT = 1.5  # mm, median
_ON_SKIN = 2.5  # mm from the fitted face, within which a vertex belongs to it
_NEIGHBOURS, _NEIGHBOUR_CELL = 24, 4  # that a vertex off the face follows, and mm between them
_SKIN_SIGMA, _FEATURE_SIGMA, _OUTLINE_SIGMA, _SLACK = 4.0, 0.7, 15.0, 3.0  # of the landmarks, mm
_IDENTITY_SIGMA, _IDENTITY_BOUND = 1.5, 9  # standard deviations
# The Cauchy scale in mm of each reweighted solve.
_LANDMARK_FIT, _SKIN_FIT, _SKIN_DEFORM = (20.0, 8.0, 4.0), (6.0, 3.0, 1.5), (3.0, 1.5, 0.8)
_DEPTH_SHARE = 0.05  # of a landmark's weight; the surface knows depth better
_STIFFNESS, _PCG_STEPS = 3.0, 10
_SHOWN_SIZE, _BACKDROP = 250, 0.2  # of the render: mm, and brightness


@dataclass(frozen=True)
class Registration:
    """Both meshes in head axes, at the size of an average face.

    Attributes:
        theirs: (t, 3) the other mesh's vertices.
        triangles: its triangles.
        ours: (n, 3) the template's vertices on it.
        scale: millimetres of an average face in one of the other mesh's units.
        rotation: (3, 3) from its axes to the head's.
    """

    theirs: np.ndarray
    triangles: np.ndarray
    ours: np.ndarray
    scale: float
    rotation: np.ndarray

    def ours_on_theirs(self, model: FaceModel) -> sp.csr_array:
        """(n, t) carries values from the other mesh's vertices to the template's."""
        return _carrier(self.theirs, self.triangles, self.ours, model.triangles)

    def theirs_on_ours(self, model: FaceModel) -> sp.csr_array:
        """(t, n) the other way; ears, teeth and the back of the head follow the nearest skin."""
        return _carrier(self.ours, model.triangles, self.theirs, self.triangles)


def register(
    model: FaceModel, vertices: np.ndarray, triangles: np.ndarray, name: str
) -> Registration:
    """Find the face on a mesh of any scale by its render, then fit and deform the model to it."""
    not_a_face = MienError(
        f"{name} is not a face that Mien can find. Give a human face or head, at rest."
    )
    if (points := _landmarks(vertices, triangles, model)) is None:
        raise not_a_face
    average = model.landmarks.on(model.mean)
    scale = float(np.sqrt(average.var(0).sum() / points.var(0).sum()))
    sigmas = np.full(layout.COUNT, _SKIN_SIGMA)
    sigmas[layout.FEATURES], sigmas[layout.OUTLINE] = _FEATURE_SIGMA, _OUTLINE_SIGMA
    head_from_mesh = rigid.align(scale * points, average)
    theirs = rigid.apply(head_from_mesh, scale * vertices).astype(np.float32)
    information = (np.eye(3) / sigmas[:, None, None] ** 2).astype(np.float32)
    marks = Targets(
        model.landmarks,
        rigid.apply(head_from_mesh, scale * points).astype("f4"),
        information,
        _SLACK,
    )

    count = len(model.identity)
    shapes = Morphable(
        model.mean,
        model.identity,
        np.full(count, _IDENTITY_SIGMA),
        np.outer([-1, 1], np.full(count, _IDENTITY_BOUND)),
    )
    fit = shapes.fit(marks, Fit(np.eye(4), np.zeros(count)), _LANDMARK_FIT)
    ours, everywhere = (
        shapes.posed(fit),
        Anchors.at_vertices(model.triangles, np.arange(len(model.mean))),
    )

    def targets() -> Targets:
        normals = vertex_normals(ours, model.triangles)
        spots = closest(theirs, triangles, ours, normals)
        theirs_normals = unit(spots.on(vertex_normals(theirs, triangles)))
        alignment = (normals * theirs_normals).sum(1).clip(0) ** 4
        planes = alignment[:, None, None] * theirs_normals[:, :, None] * theirs_normals[:, None]
        skin = Targets(everywhere, spots.on(theirs), planes)
        return Targets.joined(
            skin, marks.across(model.landmarks.on(model.broad_normals), _DEPTH_SHARE)
        )

    for tolerance in _SKIN_FIT:
        ours = shapes.posed(fit := shapes.fit(targets(), fit, (tolerance,)))
    prior, deformer = ours, Deformer(ours, model.triangles, targets(), _STIFFNESS)
    for tolerance in _SKIN_DEFORM:
        ours = deformer.deform(prior, targets(), ours, (tolerance,), _PCG_STEPS)
    inner = model.landmarks.on(ours)
    if (
        np.median(np.linalg.norm(closest(theirs, triangles, inner).on(theirs) - inner, axis=1))
        > _WORST_FIT
    ):
        raise not_a_face
    return Registration(theirs, triangles, ours, scale, head_from_mesh[:3, :3])


def _landmarks(vertices: np.ndarray, triangles: np.ndarray, model: FaceModel) -> np.ndarray | None:
    """(468, 3) on the mesh, from the first side on which it looks like a face."""
    middle, extent = (vertices.min(0) + vertices.max(0)) / 2, np.ptp(vertices, axis=0).max()
    for front, up in np.array(_FRONTS):
        view = np.array([np.cross(up, front), up, front])
        found = landmarks_on(model, (vertices - middle) @ view.T, triangles, extent)
        if found is not None and not found[1]:
            return middle + found[0] @ view
    return None


def landmarks_on(
    model: FaceModel,
    vertices: np.ndarray,
    triangles: np.ndarray,
    extent: float,
    quick: bool = False,
) -> tuple[np.ndarray, bool] | None:
    """From a clay render along −z of about so much of a mesh around the origin, if it shows a face.

    Returns (468, 3) landmarks, and whether the triangles run clockwise as seen from outside. A
    `quick` look misses a face that is a small part of the mesh.
    """
    shown, average = vertices * (_SHOWN_SIZE / extent), model.landmarks.on(model.mean)
    raster = render.rasterise(_CAMERA, shown, triangles)
    normals = unit(raster.interpolate(vertex_normals(shown, triangles), triangles))
    flipped = bool(normals[..., 2].sum() < 0)
    light = np.where(
        raster.covered, render.clay(-normals if flipped else normals, _CAMERA), _BACKDROP
    )
    pixels = find_landmarks((255 * light).astype(np.uint8), quick) if raster.covered.any() else None
    if pixels is None:
        return None
    # A ray through a hole must not land on the inside of the back of the head.
    toward = (area_vectors(shown, triangles) * (_CAMERA.centre - shown[triangles[:, 0]])).sum(1)
    points = render.lift(_CAMERA, shown, triangles[(toward < 0) == flipped], pixels[: layout.COUNT])
    if not np.isfinite(points).all():
        return None
    pose, scale, weights = _laid_on(points, average)
    laid = rigid.apply(pose, scale * points)
    stray = np.linalg.norm(laid - average, axis=1) > _STRAY
    # From behind, an open mask shows a hollow face.
    relief = np.polyfit(average[:, 2], laid[:, 2], 1, w=np.sqrt(weights))[0]
    if relief < _LEAST_RELIEF or stray.mean() > _MOST_STRAY:
        return None
    points[stray] = rigid.apply(rigid.invert(pose), average[stray]) / scale
    return points * (extent / _SHOWN_SIZE), flipped


def _laid_on(points: np.ndarray, average: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The pose and scale that minimise Σ Cauchy(|pose(scale p) − a|), and the (468,) weights."""
    weights = np.ones(len(points))
    for _ in range(_ALIGNING_ROUNDS):
        ours, theirs = (np.cov(one.T, aweights=weights).trace() for one in (average, points))
        scale = float(np.sqrt(ours / theirs))
        pose = rigid.align(scale * points, average, weights)
        residuals = np.linalg.norm(rigid.apply(pose, scale * points) - average, axis=1)
        weights = 1 / (1 + (2 * residuals / _STRAY) ** 2)
    return pose, scale, weights


def _carrier(
    source: np.ndarray, faces: np.ndarray, target: np.ndarray, target_faces: np.ndarray
) -> sp.csr_array:
    spots = closest(source, faces, target, vertex_normals(target, target_faces))
    apart = np.linalg.norm(spots.on(source) - target, axis=1)
    direct, near = spots.matrix(len(source)), np.flatnonzero(apart < _ON_SKIN)
    near = near[np.unique(np.floor(target[near] / _NEIGHBOUR_CELL), axis=0, return_index=True)[1]]
    distances, nearest = cKDTree(target[near]).query(
        target, list(range(1, min(_NEIGHBOURS, len(near)) + 1))
    )
    pulls = (distances + 1) ** -3.0 - (distances[:, -1:] + 1.01) ** -3.0
    rows = np.repeat(np.arange(len(target)), nearest.shape[1])
    shares = (pulls / pulls.sum(1, keepdims=True)).ravel()
    around = sp.csr_array((shares, (rows, near[nearest].ravel())), (len(target),) * 2) @ direct
    own = np.interp(apart, (_ON_SKIN, 2 * _ON_SKIN), (1, 0))
    return sp.csr_array(sp.diags_array(own) @ direct + sp.diags_array(1 - own) @ around)
