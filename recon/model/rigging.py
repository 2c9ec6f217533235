"""How a template's own teeth, eyeballs and mouth move, which the nearest skin would tear apart."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from recon.landmarks import layout
from recon.mesh import topology
from recon.model.face import FaceModel
from recon.model.registration import Registration

_DEEP = 4.0  # mm from the skin, beyond which a loose part does not lie on it as lashes do
_LINING = 1.5  # mm from the skin, beyond which a vertex behind the lips lines the mouth
_MOUTH = np.array([[-45, -45, -110], [45, 30, -3]])  # mm from where the lips meet
_BITE = -2.0  # mm from there, below which a part is on the jaw
_GUMS = 16.0  # mm from there; a part that reaches this far both up and down is on skull and jaw
_BACK, _LEVEL = 12.0, 5.0  # mm: lining nearer the skin follows it, unless so level with the lips
_JAW_STRIDE, _JAW_RIDGE = 3, 20.0  # of the chin's vertices; and mm² that damp their extrapolation


def rigged(found: Registration, model: FaceModel, carry: sp.csr_array) -> sp.csr_array:
    """The (t, n) `carry`, changed for what lies inside the head.

    A loose part stays on the skull, or moves as a whole with the chin if it is low in the mouth.
    The mouth's lining is spanned between the lips along its own surface.
    """
    apart = np.linalg.norm(found.theirs - carry @ found.ours, axis=1)
    lips = model.landmarks.on(found.ours)[[layout.UPPER_LIP[4], layout.LOWER_LIP[4]]].mean(0)
    graph = topology.edge_graph(found.theirs, found.triangles)
    count, parts = connected_components(graph)
    skin = np.bincount(parts, apart < _LINING).argmax()

    def in_mouth(points: np.ndarray) -> np.ndarray:
        return ((points - lips > _MOUTH[0]) & (points - lips < _MOUTH[1])).all(-1)

    sizes = np.bincount(parts)
    centres = np.transpose([np.bincount(parts, one) for one in found.theirs.T]) / sizes[:, None]
    inside = (np.abs(centres) < np.abs(found.ours).max(0)).all(1) & (np.arange(count) != skin)
    loose = inside & (np.bincount(parts, apart) / sizes > _DEEP)
    heights, moving = found.theirs[:, 1] - lips[1], (loose & in_mouth(centres))[parts]
    above, below = (np.bincount(parts, way * heights > _GUMS)[parts] > 0 for way in (1, -1))
    both, low = moving & above & below, centres[parts, 1] < lips[1] + _BITE
    between = both & (np.abs(heights) <= _GUMS)
    shares = 1.0 * moving * np.where(both, heights < -_GUMS, low)
    shares += _spanned(graph, np.flatnonzero(between), sp.csr_array(shares[:, None])).sum(1)
    torn = (apart > _LINING) & ((np.abs(heights) < _LEVEL) | (apart > _BACK))
    on_jaw, lining = (
        np.flatnonzero(shares),
        np.flatnonzero((parts == skin) & torn & in_mouth(found.theirs)),
    )

    kept = ~loose[parts]
    kept[lining] = False
    bound = sp.csr_array(sp.diags_array(1.0 * kept) @ carry)
    chin = np.flatnonzero(model.regions["chin"])[::_JAW_STRIDE]
    weights = shares[on_jaw, None] * _affine_weights(found.ours[chin], found.theirs[on_jaw])
    jaw = _rows(on_jaw, chin, weights, bound.shape)
    return sp.csr_array(bound + jaw + _spanned(graph, lining, bound))


def _affine_weights(sources: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(k, s) that carry the affine motion which fits (s, 3) `sources` best to (k, 3) `points`."""
    spread = sources - sources.mean(0)
    slopes = np.linalg.solve(spread.T @ spread + _JAW_RIDGE * np.eye(3), spread.T)
    return 1 / len(sources) + (points - sources.mean(0)) @ slopes


def _spanned(graph: sp.csr_array, free: np.ndarray, bound: sp.csr_array) -> sp.csr_array:
    """Rows for the `free` vertices, each of which moves by the mean of its neighbours' motion."""
    if not len(free):
        return sp.csr_array(bound.shape)
    near = 1.0 * (graph[free] > 0)
    pull = sp.csr_array(near @ bound)
    sources = np.unique(pull.indices)
    laplacian = sp.csc_array(sp.diags_array(near.sum(1) + 1e-9) - near[:, free])
    return _rows(free, sources, splu(laplacian).solve(pull[:, sources].toarray()), bound.shape)


def _rows(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, shape: tuple[int, int]
) -> sp.csr_array:
    places = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
    return sp.csr_array((values.ravel(), places), shape)
