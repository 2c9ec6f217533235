"""Tying the landmarks to a template by letting the network find a render of it.

After Garrido et al. 2013, §6.1: no point is picked by hand.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon import render
from recon.landmarks import layout
from recon.landmarks.search import find_landmarks
from recon.mesh import topology
from recon.mesh.anchors import Anchors
from recon.mesh.queries import closest

_PORTRAIT = Camera(
    "portrait",
    (512, 512),
    np.array([[1250, 0, 255.5], [0, 1250, 255.5], [0, 0, 1.0]]),
    camera_from_world=rigid.compose(np.diag([1, -1, -1]), np.array([0, 20, 800])),
)
_IRIS_RADIUS = 5.8  # mm
_NECK_BEYOND = 28.0  # mm from any landmark
_HIDDEN_RINGS = 2  # of triangles, that line each opening behind its visible edge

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
    triangles: np.ndarray,
    head: np.ndarray,
    head_quads: np.ndarray,
    eyeballs: list[np.ndarray],
) -> Anchors:
    """Where the 468 landmarks lie on `face`, a part of `head` that is open at eyes and lips."""
    refine, quads = topology.catmull_clark(head_quads, len(head))
    raster_triangles = topology.split_quads(quads)
    skin = refine @ head
    pixels = find_landmarks(_portrait(skin, raster_triangles, eyeballs))
    if pixels is None:
        raise MienError("No face was found in the template. It must be a face that looks along z.")

    points = render.lift(_PORTRAIT, face, triangles, pixels)
    for marks, rim in _rims(face, triangles):
        # Across an opening the nearest skin may be on the wrong side, so these go by x alone.
        points[marks] = face[rim[np.abs(points[marks, :1] - face[rim, 0]).argmin(1)]]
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


def _portrait(skin: np.ndarray, triangles: np.ndarray, eyeballs: list[np.ndarray]) -> np.ndarray:
    """A grey render with eyes, without which the network misplaces the lids."""
    picture, covered = render.shade(_PORTRAIT, skin, triangles)
    depth = render.rasterise(_PORTRAIT, skin, triangles).depth
    picture[~covered] = 0.25
    rays = _PORTRAIT.rays(
        np.mgrid[: _PORTRAIT.size[1], : _PORTRAIT.size[0]][::-1].transpose(1, 2, 0)
    )
    for ball in eyeballs:
        low, high = ball.min((0, 1)), ball.max((0, 1))
        toward, radius = (low + high) / 2 - _PORTRAIT.centre, (high - low)[0] / 2
        along = rays @ toward
        aside = np.sqrt(np.maximum(toward @ toward - along**2, 0))
        front = along - np.sqrt(np.maximum(radius**2 - aside**2, 0))
        shown = (aside < radius) & (front * (rays @ _PORTRAIT.rotation[2]) < depth)
        picture[shown] = np.where(aside[shown] < _IRIS_RADIUS, 0.15, 0.85)
    return (255 * picture).astype(np.uint8)


def _rims(face: np.ndarray, triangles: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs of landmarks and the vertices of the lid's or lip's edge on which they lie."""
    for _ in range(_HIDDEN_RINGS):
        inside = np.concatenate(topology.boundary_loops(triangles))
        triangles = triangles[~np.isin(triangles, inside).any(1)]
    loops = sorted(topology.boundary_loops(triangles), key=lambda loop: np.ptp(face[loop, 1]))[:3]
    right, mouth, left = sorted(loops, key=lambda loop: face[loop, 0].mean())
    rims = []
    for loop, upper, lower, corners in (
        (right, layout.RIGHT_EYE[layout.UPPER_LID], layout.RIGHT_EYE[layout.LOWER_LID], [33, 133]),
        (left, layout.LEFT_EYE[layout.UPPER_LID], layout.LEFT_EYE[layout.LOWER_LID], [263, 362]),
        (mouth, layout.UPPER_LIP, layout.LOWER_LIP, layout.LIP_CORNERS),
    ):
        # The skin lies to the left of a boundary, so an opening's upper edge runs towards +x.
        ring = np.roll(loop, -face[loop, 0].argmin())
        turn = face[ring, 0].argmax()
        rims += [(upper, ring[: turn + 1]), (lower, ring[turn:])]
        rims.append((np.array(corners), ring[[0, turn]]))
    return rims
