"""Measuring a whole head."""

import numpy as np

from recon.mesh.geometry import area_vectors, unit
from recon.mesh.queries import cast_rays
from recon.model.rims import MARGIN


def vertices_of(polygons, *groups):
    return np.unique(polygons.corners[np.repeat(np.isin(polygons.groups, groups), polygons.sizes)])


def outside_the_lips(model, vertices, chosen):
    """How many `chosen` vertices lie beyond the skin's outer side, as seen from their middle."""
    face, centre = vertices[: len(model.mean)], vertices[chosen].mean(0)
    inner = model.rims.ribs[:, : MARGIN[2] + 1]
    skin = model.triangles[~np.isin(model.triangles, inner).any(1)]
    skin = skin[(area_vectors(face, skin) * (face[skin[:, 0]] - centre)).sum(1) > 0]
    rays = vertices[chosen] - centre
    return int((cast_rays(face, skin, centre, unit(rays)) < np.linalg.norm(rays, axis=1)).sum())
