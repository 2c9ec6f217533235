"""Tying the landmarks to a template by letting the network find a render of it.

After Garrido et al. 2013, §6.1: no point is picked by hand.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon import render
from recon.landmarks import layout
from recon.landmarks.search import find_landmarks
from recon.mesh import topology
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import unit, vertex_normals
from recon.mesh.queries import closest
from recon.model.rims import find_rims

_CAMERA = Camera(
    "front",
    (512, 512),
    np.array([[1250, 0, 255.5], [0, 1250, 255.5], [0, 0, 1.0]]),
    camera_from_world=rigid.compose(np.diag([1, -1, -1]), np.array([0, 20, 800])),
)
_IRIS_RADIUS = 5.8  # mm
_NECK_BEYOND = 28.0  # mm from any landmark
_LIP_RINGS = 12  # of vertices around the mouth
_SKIN, _LIPS, _IRIS, _SCLERA = (225, 175, 150), (200, 115, 110), (50, 35, 25), (225, 220, 215)
_BACKDROP, _AMBIENT = (70, 75, 85), 0.35

# A region is the skin that lies nearer to its landmarks than to any other's.
_REGION_SEEDS = {
    "forehead": [10, 151, 9, 67, 297, 109, 338, 108, 337, 69, 299, 104, 333, 54, 284, 21, 251],
    "right_brow": [70, 63, 105, 66, 107, 55, 65, 52, 53, 46],
    "left_brow": [300, 293, 334, 296, 336, 285, 295, 282, 283, 276],
    "right_eye": layout.RIGHT_EYE,
    "left_eye": layout.LEFT_EYE,
    "nose": [168, 6, 197, 195, 5, 4, 1, 2, 48, 278, 98, 327, 196, 419],
    "right_cheek": [50, 205, 123, 117, 118, 101, 187, 234, 93, 132, 207, 214, 127],
    "left_cheek": [280, 425, 352, 346, 347, 330, 411, 454, 323, 361, 427, 434, 356],
    "upper_lip": [*layout.UPPER_LIP, 0, 37, 267, 39, 269],
    "lower_lip": [*layout.LOWER_LIP, 17, 84, 314, 181, 405],
    "chin": [200, 199, 175, 152, 148, 377, 176, 400, 150, 379, 172, 397],
}


def bind_landmarks(
    face: np.ndarray,
    quads: np.ndarray,
    head: np.ndarray,
    head_quads: np.ndarray,
    eyeballs: list[np.ndarray],
) -> Anchors:
    """Where the 468 landmarks lie on `face`, a symmetric part of `head`, open at eyes and lips."""
    refine, fine_quads = topology.catmull_clark(head_quads, len(head))
    triangles, rims, skin = topology.split_quads(quads), find_rims(face, quads), refine @ head
    lips = rims.ribs[rims.edge >= 4, :_LIP_RINGS].ravel()
    on_lips = np.isin(cKDTree(face).query(skin)[1], lips)
    pixels = find_landmarks(_render(skin, topology.split_quads(fine_quads), on_lips, eyeballs))
    if pixels is None:
        raise MienError("No face was found in the template. It must be a face that looks along z.")

    pixels = pixels[: layout.COUNT]
    mirrored = pixels * [-1, 1] + [_CAMERA.size[0] - 1, 0]
    twins = linear_sum_assignment(cdist(pixels, mirrored, "sqeuclidean"))[1]
    points = render.lift(_CAMERA, face, triangles, (pixels + mirrored[twins]) / 2)
    for edge, marks in enumerate(layout.EDGES):
        # Across an opening the nearest skin may be on the wrong side, so these go by x alone.
        margin, x = (
            face[rims.margin[rims.edge == edge]],
            pixels[marks, 0] + mirrored[twins[marks], 0],
        )
        x = np.interp(x, x[[0, -1]], margin[[0, -1], 0])
        points[marks] = margin[np.abs(x[:, None] - margin[:, 0]).argmin(1)]
    return closest(face, triangles, points)


def name_regions(
    face: np.ndarray, triangles: np.ndarray, landmarks: Anchors
) -> dict[str, np.ndarray]:
    """For each region's name, (n,) whether a vertex is in it; each vertex is in one."""
    graph = topology.edge_graph(face, triangles)
    distances = [
        dijkstra(graph, indices=landmarks.corners[np.asarray(seeds), 0], min_only=True)
        for seeds in _REGION_SEEDS.values()
    ]
    nearest = np.argmin(distances, axis=0)
    regions = {name: nearest == index for index, name in enumerate(_REGION_SEEDS)}
    beyond = dijkstra(graph, indices=landmarks.corners[:, 0], min_only=True) > _NECK_BEYOND
    neck = beyond & (face[:, 1] < landmarks.on(face)[layout.LIP_CORNERS, 1].mean())
    return {name: inside & ~neck for name, inside in regions.items()} | {"neck": neck}


def _render(
    skin: np.ndarray, triangles: np.ndarray, on_lips: np.ndarray, eyeballs: list[np.ndarray]
) -> np.ndarray:
    """With eyes and coloured lips, without which the network misplaces them."""
    raster = render.rasterise(_CAMERA, skin, triangles)
    facing = unit(raster.interpolate(vertex_normals(skin, triangles), triangles))[..., 2:]
    albedo = raster.interpolate(np.where(on_lips[:, None], _LIPS, _SKIN), triangles)
    picture = np.where(
        raster.covered[..., None], albedo * (_AMBIENT + (1 - _AMBIENT) * facing.clip(0)), _BACKDROP
    )
    rays = _CAMERA.rays(np.mgrid[: _CAMERA.size[1], : _CAMERA.size[0]][::-1].transpose(1, 2, 0))
    for ball in eyeballs:
        low, high = ball.min((0, 1)), ball.max((0, 1))
        toward, radius = (low + high) / 2 - _CAMERA.centre, (high - low)[0] / 2
        along = rays @ toward
        aside = np.sqrt(np.maximum(toward @ toward - along**2, 0))
        front = along - np.sqrt(np.maximum(radius**2 - aside**2, 0))
        shown = (aside < radius) & (front * (rays @ _CAMERA.rotation[2]) < raster.depth)
        picture[shown] = np.where(aside[shown, None] < _IRIS_RADIUS, _IRIS, _SCLERA)
    return picture.astype(np.uint8)
