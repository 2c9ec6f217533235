"""Exports as read by programs that we did not write: Blender and the Khronos glTF validator.

    python benchmarks/exports.py RESULT FOLDER

It needs `blender` on the path, and `npm install gltf-validator` in FOLDER, where it leaves renders.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

import studio
from studio.exporters.animation import Animation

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
if kind == "glb":
    bpy.ops.import_scene.gltf(filepath="face.glb")
else:
    bpy.ops.wm.obj_import(filepath="face.obj")
    bpy.data.objects["face"].scale = (0.001,) * 3
    cache = bpy.data.objects["face"].modifiers.new("cache", "MESH_CACHE")
    cache.cache_format, cache.filepath = "PC2", "face.pc2"
for frame in frames:
    scene.frame_set(int(frame))
    face = bpy.data.objects["face"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    x, y, z = np.array([face.matrix_world @ v.co for v in face.data.vertices]).T
    np.save(f"{kind}-{frame}.npy", 1000 * np.c_[x, z, -y])
scene.frame_set(int(frames[1]))
bpy.ops.object.camera_add(location=(0.1, -0.5, 0), rotation=(1.571, 0, 0.23))
scene.camera = bpy.context.object
bpy.ops.object.light_add(type="SUN", rotation=(1.2, 0, 0.3))
bpy.context.object.data.energy = 3
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
scene.render.resolution_x, scene.render.resolution_y = 540, 720
scene.render.filepath = f"./{kind}.png"
bpy.ops.render.render(write_still=True)
"""

if __name__ == "__main__":
    result, folder = studio.open_result(sys.argv[1]), Path(sys.argv[2])
    for name in ("glb", "pc2"):
        studio.export(result, folder / f"face.{name}")
    subprocess.run(["node", "-e", VALIDATE], cwd=folder, check=True)
    frames = [result.frames[len(result.frames) * share // 8] for share in (0, 3, 7)]
    for name in ("glb", "pc2"):
        command = ["blender", "-b", "--python-exit-code", "1", "--python-expr", BLENDER, "--", name]
        arguments = map(str, (result.frame_rate, *frames))
        subprocess.run([*command, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        for frame in frames:
            ours = Animation(result, ()).pose(frame).in_scene
            apart = cKDTree(ours).query(np.load(folder / f"{name}-{frame}.npy"))[0]
            print(f"Blender, {name} {frame}: mean {apart.mean():.4f}, most {apart.max():.4f} mm")
