"""glTF: the actor's rig, animated. Metres, y up, facing z."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from recon.actor import eyes
from recon.mesh.geometry import vertex_normals
from studio.exporters.animation import Animation, Pose
from studio.exporters.glb import INDICES, VERTICES, Glb
from studio.exporters.textures import png

_METRES = 1e-3
_MOST_CORRECTIVES = 32
_HEADROOM = 1.5  # for the frames that the correctives were not made from
_SAMPLED_FRAMES = 240


def write_glb(animation: Animation, path: Path) -> None:
    """The ARKit shapes as morph targets, then correctives for what they leave out of the take."""
    actor, wrap, glb = animation.actor, animation.wrap, Glb()
    correctives = _correctives(animation)
    shapes = np.r_[actor.shapes, correctives, -correctives]  # Blender clamps weights at zero
    extra = (f"corrective{i:02d}" for i in range(2 * len(correctives)))
    names = [*animation.result.weight_names, *extra]

    copies, uv, triangles = wrap.polygons.split_at_seams()
    rest = wrap(actor.rest)
    image = glb.add("images", bufferView=glb.view(png(wrap.texture)), mimeType="image/png")
    skin = _material(
        glb, "skin", 0.6, baseColorTexture={"index": glb.add("textures", source=image)}
    )
    attributes = {
        "TEXCOORD_0": uv * [1, -1] + [0, 1],
        "NORMAL": vertex_normals(rest, wrap.polygons.triangles)[copies],
    }
    morphs = {name: (wrap.carry @ shape)[copies] for name, shape in zip(names, shapes, strict=True)}
    face = glb.add(
        "nodes", name="face", mesh=_mesh(glb, rest[copies], triangles, attributes, skin, morphs)
    )

    def lashes_of(vertices: np.ndarray) -> eyes.Part:
        return eyes.lashes(animation.model.landmarks.on(vertices), actor.eye_centres)

    gloss, hairs, ball = _material(glb, "eye", 0.15), lashes_of(actor.rest), eyes.eyeball()
    morphs = {
        n: lashes_of(actor.rest + s).vertices - hairs.vertices
        for n, s in zip(names, shapes, strict=True)
    }
    mesh = _mesh(
        glb, hairs.vertices, hairs.triangles, {"COLOR_0": hairs.colours**2.2}, gloss, morphs
    )
    lashes = glb.add("nodes", name="lashes", mesh=mesh)
    attributes = {"COLOR_0": ball.colours**2.2, "NORMAL": ball.vertices / eyes.RADIUS}
    mesh = _mesh(glb, ball.vertices, ball.triangles, attributes, gloss, {})
    right, left = (
        glb.add("nodes", name=f"{side} eye", mesh=mesh, translation=(centre * _METRES).tolist())
        for side, centre in zip(("right", "left"), actor.eye_centres, strict=True)
    )
    head = glb.add("nodes", name="head", children=[face, lashes, right, left])
    glb.add("scenes", nodes=[head])

    curves = defaultdict(list)
    amounts = np.linalg.pinv(correctives.reshape(len(correctives), actor.rest.size))
    for pose in animation.poses():
        signed = _unexplained(animation, pose) @ amounts
        weights = np.r_[pose.expression.weights, signed, -signed].clip(0)
        turns = eyes.gaze_rotation(pose.expression.gaze).as_quat(canonical=True)
        for key, value in {
            (face, "weights"): weights,
            (lashes, "weights"): weights,
            (right, "rotation"): turns[0],
            (left, "rotation"): turns[1],
            (head, "rotation"): Rotation.from_matrix(pose.scene_from_head[:3, :3]).as_quat(
                canonical=True
            ),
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
    )
    glb.write(path)


def _unexplained(animation: Animation, pose: Pose) -> np.ndarray:
    actor = animation.actor
    return (
        pose.tracked - actor.rest - np.tensordot(pose.expression.weights, actor.shapes, 1)
    ).ravel()


def _correctives(animation: Animation) -> np.ndarray:
    """(k, n, 3) principal components, scaled so that their weights stay within ±1."""
    some = animation.frames[:: -(-len(animation.frames) // _SAMPLED_FRAMES)]
    misses = np.array([_unexplained(animation, animation.pose(frame)) for frame in some])
    values, mixes = np.linalg.eigh(misses @ misses.T)
    mixes = mixes[:, values > 1e-4][:, ::-1][:, :_MOST_CORRECTIVES]
    mixes *= _HEADROOM * np.abs(mixes).max(0)
    return (mixes.T @ misses).reshape(-1, *animation.actor.rest.shape)


def _material(glb: Glb, name: str, roughness: float, **paint: Any) -> int:
    surface = {"metallicFactor": 0, "roughnessFactor": roughness, **paint}
    return glb.add("materials", name=name, doubleSided=True, pbrMetallicRoughness=surface)


def _mesh(
    glb: Glb,
    vertices: np.ndarray,
    triangles: np.ndarray,
    attributes: dict[str, np.ndarray],
    material: int,
    morphs: dict[str, np.ndarray],
) -> int:
    arrays = {"POSITION": vertices * _METRES, **attributes}
    primitive: dict[str, Any] = {
        "attributes": {name: glb.accessor(array, VERTICES) for name, array in arrays.items()},
        "indices": glb.accessor(triangles.ravel(), INDICES),
        "material": material,
    }
    if not morphs:
        return glb.add("meshes", primitives=[primitive])
    primitive["targets"] = [
        {"POSITION": glb.accessor(m * _METRES, VERTICES)} for m in morphs.values()
    ]
    return glb.add("meshes", primitives=[primitive], extras={"targetNames": list(morphs)})
