"""Making the built-in face model from MakeHuman's head."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from recon.mesh import topology
from recon.mesh.geometry import vertex_areas
from recon.mesh.unwrap import unwrap
from recon.model.binding import bind_landmarks, name_regions
from recon.model.face import FaceModel
from recon.model.makehuman import MakeHuman, read_makehuman

# In MakeHuman's frame, millimetres.
_NECK_HEIGHT = 540
HEAD_ORIGIN = np.array([0.0, 700.0, 70.0])  # between the ears, level with the nose's tip
# Its vertices at the corners of the face's outline, from the hairline down the left side.
_OUTLINE = (5554, 11712, 7613, 7691, 7465, 7474, 10358)

ADULT_SIZE = 1.08  # brings the eyes' distance to the adult mean of 63 mm (Dodgson 2004)
_COMPONENTS = 120
_FEATURE_SPREAD = 0.12  # standard deviation of a feature's slider, whose ends are at 1
_ASYMMETRY_SPREAD = 0.06
_SIZE_SPREAD = 0.045
_OLD_SHARE = 0.25  # of the average face; the young are 25 and the old 90
_SMOOTH_FIELDS = ((45.0, 2.0), (20.0, 1.5))  # reach and standard deviation, in mm
_SMOOTH_ASYMMETRY = 0.3  # of that
_SCALP, _SCALP_SHARE = (50, 100), 0.3  # heights in mm between which it falls to this share
_OPPOSITES = {
    "decr": "incr",
    "in": "out",
    "down": "up",
    "backward": "forward",
    "concave": "convex",
    "compress": "uncompress",
    "minweight": "maxweight",
    "l": "r",
}


def build_model() -> FaceModel:
    """Cut the face out, subdivide it, and learn its identities from the shape targets."""
    source = read_makehuman()
    head = cut_head(source)
    face = cut_face(source.vertices, head)
    kept, cage = np.unique(face, return_inverse=True)
    refine, quads = topology.catmull_clark(cage.reshape(-1, 4), len(kept))
    triangles = topology.split_quads(quads)

    everyone = np.arange(len(source.vertices))
    old, young = (_populations(source, everyone)[age::2].mean(0) for age in (0, 1))
    average = source.vertices + young + _OLD_SHARE * (old - young) - HEAD_ORIGIN
    # Stored textures are laid on the UVs of this face, so it stays as it is.
    unwrapped = refine @ (source.vertices + (old + young) / 2 - HEAD_ORIGIN)[kept]
    mean = refine @ average[kept]
    variations = np.array([refine @ offsets for offsets in _variations(source, kept)])
    variations = np.r_[variations, [_SIZE_SPREAD * mean], _smooth_variations(mean)]
    names = sorted(name for name in source.targets if name.startswith("faceunits/"))
    eyeballs = [average[source.quads[f"helper-{side}-eye"][..., 0]] for side in "rl"]
    landmarks = bind_landmarks(mean, quads, average, head[..., 0], eyeballs)
    expressions = np.array([refine @ source.offsets(name, kept) for name in names], np.float32)
    return FaceModel(
        mean=ADULT_SIZE * mean.astype(np.float32),
        identity=ADULT_SIZE * principal_components(variations, mean, triangles),
        expressions=ADULT_SIZE * expressions,
        expression_names=tuple(name.removeprefix("faceunits/") for name in names),
        triangles=triangles,
        quads=quads.astype(np.int32),
        uv=unwrap(unwrapped, triangles),
        regions=name_regions(mean, triangles, landmarks),
        landmarks=landmarks,
    )


def cut_head(source: MakeHuman) -> np.ndarray:
    """The (q, 4, 2) quads above the shoulders, with their UVs."""
    body = source.quads["body"]
    return body[source.vertices[body[..., 0], 1].min(1) > _NECK_HEIGHT]


def cut_face(vertices: np.ndarray, head: np.ndarray) -> np.ndarray:
    """The (q, 4) quads from the hairline to the throat, and from ear to ear."""
    # The inside of the mouth and the eye sockets have UV islands of their own. Leaving out the
    # islands that stay clear of the outline opens the eyes and lips.
    islands = topology.face_components(head[..., 1])
    quads = head[np.isin(islands, islands[np.isin(head[..., 0], _OUTLINE).any(1)]), :, 0]
    mirrored = [np.abs(vertices - vertices[v] * [-1, 1, 1]).sum(1).argmin() for v in _OUTLINE]
    corners = [*_OUTLINE, *reversed(mirrored)]
    steps = topology.edge_graph(vertices, quads)
    steps.data += 1000  # fewest edges first, which follows the mesh's own lines
    outline = []
    for start, end in pairwise(corners):
        before = dijkstra(steps, indices=start, return_predecessors=True)[1]
        outline.append(end)
        while outline[-1] != start:
            outline.append(before[outline[-1]])
    across = np.isin(topology.sides(quads), outline).all(1).reshape(-1, 4)
    pieces = topology.face_components(quads, walls=across)
    return quads[pieces == pieces[vertices[quads, 2].max(1).argmax()]]


def _populations(source: MakeHuman, chosen: np.ndarray) -> np.ndarray:
    """(12, k, 3) offsets of old and young women and men from three continents."""
    names = [name for name in source.targets if re.match("macrodetails/(?!universal)", name)]
    return np.array([source.offsets(name, chosen) for name in sorted(names)])


def _variations(source: MakeHuman, chosen: np.ndarray) -> list[np.ndarray]:
    """Independent ways in which faces differ, each (k, 3) and one standard deviation long."""
    populations = _populations(source, chosen)
    variations = list((populations - populations.mean(0)) / np.sqrt(len(populations)))
    sliders = defaultdict(list)
    for name in sorted(source.targets):
        if not re.match("faceunits/|macrodetails/(?!universal)|.*(head|neck)-trans", name):
            both_sides = re.sub("/[lr]-", "/", name)
            sliders[_slider_of(both_sides)].append((both_sides, name))
    for slider, members in sliders.items():
        ends = sorted({end for end, _ in members})
        swing = sum((-1) ** ends.index(end) * source.offsets(name, chosen) for end, name in members)
        spread = _ASYMMETRY_SPREAD if slider.startswith("asym") else _FEATURE_SPREAD
        variations.append(spread * swing / len(ends))
    return variations


def _smooth_variations(mean: np.ndarray) -> np.ndarray:
    """(v, n, 3) Gaussian random fields that are nearly symmetric (after Lüthi et al. 2018).

    Without them, a broad misfit is taken up by sculpted features, and the face gets their creases.
    """
    fields = []
    for reach, sigma in _SMOOTH_FIELDS:
        half = mean[mean[:, 0] >= 0]
        nodes = half[np.unique(np.floor(half / reach), axis=0, return_index=True)[1]]
        left, right = (
            np.exp(-cdist(nodes * [side, 1, 1], mean, "sqeuclidean") / reach**2) for side in (1, -1)
        )
        scale = sigma / np.sqrt((left**2 + right**2).sum(0))[:, None] / np.sqrt(2)
        scale *= np.interp(mean[:, 1:2], _SCALP, (1, _SCALP_SHARE))
        for axis in np.eye(3):
            own, mirrored = left[..., None] * axis, right[..., None] * axis * [-1, 1, 1]
            fields += [scale * (own + mirrored), _SMOOTH_ASYMMETRY * scale * (own - mirrored)]
    return np.concatenate(fields)


def _slider_of(target: str) -> str:
    """The same name for the two targets at a slider's ends."""
    stem, _, end = target.rpartition("-")
    return f"{stem}-{_OPPOSITES.get(end, end)}"


def principal_components(
    variations: np.ndarray, mean: np.ndarray, triangles: np.ndarray
) -> np.ndarray:
    """PCA of faces drawn from the variations, in closed form and with rigid motion taken out."""
    # Halfway between counting vertices and counting area: lips and lids are small but matter.
    metric = np.repeat(vertex_areas(mean, triangles) ** 0.25, 3)
    rigid = [np.cross(axis, mean) for axis in np.eye(3)] + [0 * mean + axis for axis in np.eye(3)]
    motions = np.linalg.qr((np.reshape(rigid, (6, -1)) * metric).T)[0]
    flat = variations.reshape(len(variations), -1) * metric
    flat -= flat @ motions @ motions.T
    mixes = np.linalg.eigh(flat @ flat.T)[1][:, ::-1][:, :_COMPONENTS]
    mixes *= np.sign(mixes[np.abs(mixes).argmax(0), np.arange(mixes.shape[1])])
    return (mixes.T @ flat / metric).reshape(mixes.shape[1], -1, 3).astype(np.float32)
