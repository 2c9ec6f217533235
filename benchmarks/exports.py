"""The whole head as read by programs that we did not write: Blender, Alembic and glTF's validator.

    python benchmarks/exports.py RESULT FOLDER

It needs `blender` on the path, and `npm install gltf-validator` in FOLDER. There it leaves renders
of the widest mouth, from the front and the side.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

import studio
from calibration import rigid
from studio.exporters.animation import Animation
from tests.studio.exporters.readers import alembic_points

VALIDATE = """
require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync("face.glb")))
  .then(({issues}) => console.log(`glTF validator: ${issues.numErrors} errors, ` +
    `${issues.numWarnings} warnings`, issues.messages.filter(m => m.severity < 2).slice(0, 5)))
"""
# Blender's axes are z up, and its importers turn y up into that.
BLENDER = """
import sys, bpy, numpy as np
np.bool = bool  # the glTF importer of Blender 3.4 predates NumPy 1.24
kind, rate, *frames = sys.argv[sys.argv.index("--") + 1:]
bpy.ops.wm.read_factory_settings(use_empty=True)
scene = bpy.context.scene
scene.render.fps = round(float(rate))
scene.render.fps_base = scene.render.fps / float(rate)
if kind == "glb":
    bpy.ops.import_scene.gltf(filepath="face.glb")
elif kind == "abc":
    if not bpy.app.build_options.alembic:
        sys.exit(0)
    bpy.ops.wm.alembic_import(filepath="face.abc", as_background_job=False)
else:
    bpy.ops.wm.obj_import(filepath="face.obj")
    cache = bpy.data.objects["face"].modifiers.new("cache", "MESH_CACHE")
    cache.cache_format, cache.filepath = "PC2", "face.pc2"
for frame in frames:
    scene.frame_set(int(frame))
    graph = bpy.context.evaluated_depsgraph_get()
    meshes = [one.evaluated_get(graph) for one in scene.objects if one.type == "MESH"]
    x, y, z = np.array([one.matrix_world @ v.co for one in meshes for v in one.data.vertices]).T
    np.save(f"{kind}-{frame}.npy", 1000 * np.c_[x, z, -y])
for tilt, turn, energy in ((1.3, 0.4, 2.5), (1.5, -0.9, 1.0), (1.2, 1.9, 1.5)):
    bpy.ops.object.light_add(type="SUN", rotation=(tilt, 0, turn))
    bpy.context.object.data.energy, bpy.context.object.data.angle = energy, 0.5
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 12, False
scene.render.resolution_x, scene.render.resolution_y = 480, 640
scene.view_settings.view_transform = "Standard"
middle = np.array([x.min() + x.max(), y.min() + y.max(), z.min() + z.max()]) / 2
for name, turn in (("front", 0), ("side", 1.15)):
    place = middle + 0.9 * np.array([np.sin(turn), -np.cos(turn), 0])
    bpy.ops.object.camera_add(location=place, rotation=(1.571, 0, turn))
    scene.camera = bpy.context.object
    scene.camera.data.lens = 95
    scene.render.filepath = f"./{kind}-{name}.png"
    bpy.ops.render.render(write_still=True)
"""


def report(reader: str, apart: list[np.ndarray]) -> None:
    """Print distances from the npz."""
    print(f"{reader}: mean {np.mean(apart):.4f}, most {np.max(apart):.4f} mm from the npz")


def main(result: studio.Result, folder: Path) -> None:
    """Export, read back and compare, at the first and last frames and the widest mouth."""
    for name in ("npz", "glb", "abc", "pc2"):
        studio.export(result, folder / f"face.{name}", whole_head=True, preset="blender")
    subprocess.run(["node", "-e", VALIDATE], cwd=folder, check=True)
    with np.load(folder / "face.npz") as arrays:
        widest = int(arrays["weights"][:, result.weight_names.index("jawOpen")].argmax())
        places = [0, len(result.frames) - 1, widest]
        ours = rigid.apply(Animation(result, ()).scene_from_world, arrays["vertices"][places])
    frames = [result.frames[place] for place in places]
    reread = [1000 * alembic_points(folder / "face.abc", place) for place in places]
    report("Alembic's library, abc", np.linalg.norm(reread - ours, axis=2))
    for name in ("glb", "abc", "pc2"):
        command = ["blender", "-b", "--python-exit-code", "1", "--python-expr", BLENDER, "--", name]
        arguments = map(str, (result.frame_rate, *frames))
        subprocess.run([*command, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        if not (folder / f"{name}-{frames[0]}.npy").exists():
            print(f"This Blender was built without {name}.")
            continue
        theirs = (np.load(folder / f"{name}-{frame}.npy") for frame in frames)
        report(
            f"Blender, {name}", [cKDTree(a).query(b)[0] for a, b in zip(ours, theirs, strict=True)]
        )


if __name__ == "__main__":
    main(studio.open_result(sys.argv[1]), Path(sys.argv[2]))
