"""glTF: the actor's rig, animated. Metres, y up, facing z."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from recon.actor import eyes
from recon.head.whole import EYEBALLS
from recon.mesh.geometry import vertex_normals
from recon.mesh.polygons import tile_origin
from studio.exporters.animation import Animation
from studio.exporters.glb import INDICES, VERTICES, Glb
from studio.exporters.materials import materials_of
from studio.exporters.morphs import Morphs
from studio.exporters.textures import png

_METRES = 1e-3
_LEAST_MOTION, _LEAST_TILT = 0.002, 0.002  # mm and radians, below which a target leaves a vertex be
_EYE_ROUGHNESS = 0.15


@dataclass(frozen=True)
class _Primitive:
    """Some of a mesh's `vertices`, its own (m, 3) `triangles` on them, and how it is painted."""

    vertices: np.ndarray
    triangles: np.ndarray
    paint: dict[str, np.ndarray]
    material: int


def write_glb(animation: Animation, path: Path) -> None:
    """All that morphs is one mesh, since Unreal renames targets whose names two meshes share."""
    glb, morphs, actor = Glb(), Morphs(animation), animation.actor
    primitives, triangles = list(_primitives(glb, animation)), animation.polygons.triangles
    gloss, count = _material(glb, "eye", _EYE_ROUGHNESS), len(actor.rest)
    if not animation.whole_head:
        hairs = eyes.lashes(animation.model.landmarks.on(actor.rest), actor.eye_centres)
        own = animation.vertex_count + np.arange(len(hairs.vertices))
        primitives.append(_Primitive(own, hairs.triangles, {"COLOR_0": hairs.colours**2.2}, gloss))
        triangles = np.r_[triangles, own[hairs.triangles]].astype(np.int32)

    def exported(one: np.ndarray) -> np.ndarray:
        return one if animation.whole_head else np.r_[animation.wrap(one[:count]), one[count:]]

    rest = exported(morphs.rest)
    normals = vertex_normals(rest, triangles)
    entries = [_primitive(glb, one, rest, normals) | {"targets": []} for one in primitives]
    for shape in morphs.shapes:
        morphed = exported(morphs.rest + shape)
        offsets = {
            "POSITION": _beyond(morphed - rest, _LEAST_MOTION) * _METRES,
            "NORMAL": _beyond(vertex_normals(morphed, triangles) - normals, _LEAST_TILT),
        }
        for entry, one in zip(entries, primitives, strict=True):
            entry["targets"].append({k: glb.offsets(v[one.vertices]) for k, v in offsets.items()})
    mesh = glb.add("meshes", name="face", primitives=entries, extras={"targetNames": morphs.names})
    face = glb.add("nodes", name="face", mesh=mesh)

    ball = eyes.eyeball(animation.iris)
    whole = _Primitive(
        np.arange(len(ball.vertices)), ball.triangles, {"COLOR_0": ball.colours**2.2}, gloss
    )
    entry = _primitive(glb, whole, ball.vertices, ball.vertices / eyes.RADIUS)
    mesh = glb.add("meshes", name="eye", primitives=[entry])
    right, left = (
        glb.add("nodes", name=f"{side} eye", mesh=mesh, translation=(centre * _METRES).tolist())
        for side, centre in zip(("right", "left"), actor.eye_centres, strict=True)
    )
    stamp = {"timecode": animation.result.timecode.label(animation.frames[0])}
    head = glb.add("nodes", name="head", children=[face, right, left], extras=stamp)
    glb.add("scenes", nodes=[head])

    curves = defaultdict(list)
    for pose in animation.poses():
        turns = eyes.gaze_rotation(pose.expression.gaze).as_quat(canonical=True)
        turn = Rotation.from_matrix(pose.scene_from_head[:3, :3]).as_quat(canonical=True)
        for key, value in {
            (face, "weights"): morphs.weights(pose),
            (right, "rotation"): turns[0],
            (left, "rotation"): turns[1],
            (head, "rotation"): turn,
            (head, "translation"): pose.scene_from_head[:3, 3] * _METRES,
        }.items():
            curves[key].append(value)
    times = glb.accessor(np.array(animation.frames) / animation.result.frame_rate)
    outputs = (np.ravel(v) if what == "weights" else np.array(v) for (_, what), v in curves.items())
    glb.add(
        "animations",
        name="performance",
        samplers=[{"input": times, "output": glb.accessor(output)} for output in outputs],
        channels=[
            {"sampler": i, "target": {"node": n, "path": what}}
            for i, (n, what) in enumerate(curves)
        ],
        extras=stamp,
    )
    glb.write(path)


def _primitives(glb: Glb, animation: Animation) -> Iterator[_Primitive]:
    """One for each material and tile, as glTF has no UDIMs. Eyeballs turn, so they are left out."""
    polygons, textures = animation.polygons, {}
    for tile, picture in animation.tiles.items():
        image = glb.add("images", bufferView=glb.view(png(picture)), mimeType="image/png")
        textures[tile] = {"index": glb.add("textures", source=image)}
    copies, uv, triangles = polygons.split_at_seams()
    owners = np.repeat(np.arange(len(polygons.sizes)), polygons.sizes - 2)
    for material in materials_of(polygons):
        if animation.whole_head and np.asarray(polygons.groups)[material.faces[0]] in EYEBALLS:
            continue
        for tile in material.tiles:
            own = np.isin(owners, material.faces) & (polygons.tiles[owners] == tile)
            used, corners = np.unique(triangles[own], return_inverse=True)
            name = material.name if len(material.tiles) == 1 else f"{material.name}.{tile}"
            yield _Primitive(
                copies[used],
                corners.reshape(-1, 3),
                {"TEXCOORD_0": (uv[used] - tile_origin(tile)) * [1, -1] + [0, 1]},
                _material(glb, name, material.roughness, baseColorTexture=textures[tile]),
            )


def _primitive(
    glb: Glb, one: _Primitive, vertices: np.ndarray, normals: np.ndarray
) -> dict[str, Any]:
    arrays = {
        "POSITION": vertices[one.vertices] * _METRES,
        "NORMAL": normals[one.vertices],
    } | one.paint
    return {
        "attributes": {name: glb.accessor(array, VERTICES) for name, array in arrays.items()},
        "indices": glb.accessor(one.triangles.ravel(), INDICES),
        "material": one.material,
    }


def _material(glb: Glb, name: str, roughness: float, **paint: Any) -> int:
    surface = {"metallicFactor": 0, "roughnessFactor": roughness, **paint}
    return glb.add("materials", name=name, doubleSided=True, pbrMetallicRoughness=surface)


def _beyond(offsets: np.ndarray, least: float) -> np.ndarray:
    return offsets * (np.linalg.norm(offsets, axis=1, keepdims=True) > least)
