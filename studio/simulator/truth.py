"""How far a reconstruction of the virtual actor is from what was filmed."""

from collections.abc import Iterable

import numpy as np

from calibration.camera import Rig
from recon.mesh.anchors import Anchors
from recon.mesh.queries import closest, scatter
from recon.model import load_model
from recon.render import visible_vertices

_SPACING = 3.0  # mm between the points that are compared


def measured_skin(face: np.ndarray, rig: Rig) -> Anchors:
    """Points spread evenly from forehead to chin, where two cameras see the (n, 3) true face."""
    model = load_model()
    seen = sum(visible_vertices(camera, face, model.triangles).astype(int) for camera in rig)
    wanted = (np.asarray(seen) >= 2) & (model.mean[:, 2] > 40) & (model.mean[:, 1] > -85)
    anchors = scatter(face, model.triangles, _SPACING)
    return anchors[wanted[anchors.corners].all(1)]


def errors(
    rig: Rig, meshes: Iterable[np.ndarray], faces: Iterable[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """(frames, k) millimetres, twice: off the surface, and astray since the first frame."""
    triangles = load_model().triangles
    surface: list[np.ndarray] = []
    offsets = []
    for mesh, face in zip(meshes, faces, strict=True):
        if not surface:
            skin = measured_skin(face, rig)
            bound = closest(mesh, triangles, skin.on(face))
        points = skin.on(face)
        surface.append(closest(mesh, triangles, points).on(mesh) - points)
        offsets.append(bound.on(mesh) - points)
    return np.linalg.norm(surface, axis=2), np.linalg.norm(offsets - offsets[0], axis=2)
