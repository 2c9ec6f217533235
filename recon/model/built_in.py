"""Making the built-in face model from MakeHuman's head."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from recon.mesh import topology
from recon.mesh.geometry import vertex_areas
from recon.mesh.unwrap import unwrap
from recon.model.binding import bind_landmarks, name_regions
from recon.model.face import FaceModel
from recon.model.makehuman import MakeHuman, read_makehuman

# In MakeHuman's frame, millimetres.
_NECK_HEIGHT = 540
_HEAD_ORIGIN = np.array([0.0, 700.0, 70.0])  # between the ears, level with the nose's tip
# Its vertices at the corners of the face's outline, from the hairline down the left side.
_OUTLINE = (5554, 11712, 7613, 7691, 7465, 7474, 10358)

_COMPONENTS = 80
_FEATURE_SPREAD = 0.3  # standard deviation of a feature's slider, whose ends are at 1
_ASYMMETRY_SPREAD = 0.15
_SIZE_SPREAD = 0.04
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
    head = source.quads["body"]
    head = head[source.vertices[head[..., 0], 1].min(1) > _NECK_HEIGHT]
    face = _cut_face(source.vertices, head)
    kept, cage = np.unique(face, return_inverse=True)
    refine, quads = topology.catmull_clark(cage.reshape(-1, 4), len(kept))
    triangles = topology.split_quads(quads)

    everyone = np.arange(len(source.vertices))
    average = source.vertices + _populations(source, everyone).mean(0) - _HEAD_ORIGIN
    mean = refine @ average[kept]
    variations = np.array([refine @ offsets for offsets in _variations(source, kept)])
    names = sorted(name for name in source.targets if name.startswith("faceunits/"))
    eyeballs = [average[source.quads[f"helper-{side}-eye"][..., 0]] for side in "rl"]
    landmarks = bind_landmarks(mean, quads, average, head[..., 0], eyeballs)
    return FaceModel(
        mean=mean.astype(np.float32),
        identity=principal_components(np.r_[variations, [_SIZE_SPREAD * mean]], mean, triangles),
        expressions=np.array([refine @ source.offsets(name, kept) for name in names], np.float32),
        expression_names=tuple(name.removeprefix("faceunits/") for name in names),
        triangles=triangles,
        quads=quads.astype(np.int32),
        uv=unwrap(mean, triangles),
        regions=name_regions(mean, triangles, landmarks),
        landmarks=landmarks,
    )


def _cut_face(vertices: np.ndarray, head: np.ndarray) -> np.ndarray:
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
    """(12, k, 3) offsets of young and old women and men from three continents."""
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
