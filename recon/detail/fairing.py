"""Clearing the tracked mesh of the band of shape that wrinkles supply (Cao et al. 2015, §4.1)."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from recon.atlas import blurred
from recon.detail import tuning
from recon.detail.gbuffer import GBufferRenderer
from recon.mesh.geometry import vertex_normals
from recon.mesh.topology import edge_graph


class Fairing:
    """For the face that a renderer draws, whose depth was `measured` by a rig or was not.

    Subdivision sharpens whatever noise the vertices have, so a filter that does not shrink takes
    that out (Taubin 1995). Under one camera the mesh's finest shape is the model's and not the
    actor's, and so are the ridges that its blend shapes raise on the forehead: both are smoothed.
    The edges of the lips and lids stay where they were tracked, as does a forehead that was
    measured.
    """

    def __init__(self, renderer: GBufferRenderer, measured: bool) -> None:
        self._renderer, self._measured = renderer, measured
        atlas, zones = renderer.atlas, renderer.zones
        joined = edge_graph(renderer.rest, renderer.model.quads).sign()
        self._neighbours = sp.csr_array(joined / joined.sum(1)[:, None], dtype=np.float32)
        self._at_rest = self._relief(renderer.rest) * np.array([0, 1], np.float32)
        skin = blurred(1 - zones.rims, atlas.covered, tuning.RIM_BLUR / atlas.typical_step)
        brow = blurred(
            zones.forehead * zones.creasing, atlas.covered, tuning.BROAD / atlas.typical_step
        )
        self._shares = np.dstack([skin * (1 - brow), 0 * brow] if measured else [skin, brow])

    def heights(self, vertices: np.ndarray) -> np.ndarray:
        """(s, s) millimetres outwards that fair the (n, 3) tracked vertices."""
        relief = self._renderer.interpolate(self._relief(vertices) - self._at_rest)
        return np.einsum("yxk,yxk->yx", relief, self._shares)

    def _relief(self, vertices: np.ndarray) -> np.ndarray:
        """(n, 2) millimetres outwards to the faired mesh, and on from that to a smoother one."""
        rate = tuning.FAIRING_RATE
        rates = [rate, -rate] * tuning.TAUBIN_ROUNDS + [rate] * (not self._measured)
        fair = self._diffused(vertices, rates)
        smooth = self._diffused(fair, [rate] * tuning.BROW_STEPS)
        normals = vertex_normals(vertices, self._renderer.model.triangles)
        return np.einsum("ank,nk->na", [fair - vertices, smooth - fair], normals)

    def _diffused(self, vertices: np.ndarray, rates: Sequence[float]) -> np.ndarray:
        for rate in rates:
            vertices = vertices + rate * (self._neighbours @ vertices - vertices)
        return vertices
