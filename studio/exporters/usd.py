"""USD: the animated mesh with its texture, eyes and cameras. Centimetres, y up, facing z."""

from pathlib import Path
from typing import Any

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from calibration.files import SIGNATURE
from recon.actor.eyes import both_eyes
from studio.exporters.animation import Animation
from studio.exporters.textures import write_texture

try:
    from pxr import Gf, Sdf, Tf, Usd, UsdGeom, UsdShade, Vt
except ImportError as error:
    raise MienError(
        f"USD needs usd-core, which did not load ({error}). Run `pip install usd-core`."
    ) from error

_CENTIMETRES = 0.1
_FILM_WIDTH = 36.0  # mm; only its ratio to the focal length matters
_TYPES = Sdf.ValueTypeNames


def write_usd(animation: Animation, path: Path) -> None:
    """Time codes are the take's frame numbers. The texture is written beside the file."""
    stage, polygons = Usd.Stage.CreateInMemory(), animation.polygons
    UsdGeom.SetStageUpAxis(stage, UsdGeom.Tokens.y)
    UsdGeom.SetStageMetersPerUnit(stage, UsdGeom.LinearUnits.centimeters)
    stage.SetStartTimeCode(animation.frames[0])
    stage.SetEndTimeCode(animation.frames[-1])
    stage.SetTimeCodesPerSecond(animation.result.frame_rate)
    stage.SetFramesPerSecond(animation.result.frame_rate)
    stage.SetDefaultPrim(UsdGeom.Xform.Define(stage, "/Take").GetPrim())
    motion = UsdGeom.Xform.Define(stage, "/Take/Head").AddTransformOp()
    face = _mesh(stage, "/Take/Head/Face", polygons.sizes, polygons.corners)
    uv = UsdGeom.PrimvarsAPI(face).CreatePrimvar(
        "st", _TYPES.TexCoord2fArray, UsdGeom.Tokens.faceVarying
    )
    uv.Set(Vt.Vec2fArray.FromNumpy(polygons.uv.astype("f4")))
    uv.SetIndices(Vt.IntArray.FromNumpy(polygons.uv_corners.astype("i4")))
    write_texture(animation, path.with_suffix(".png"))
    UsdShade.MaterialBindingAPI.Apply(face.GetPrim()).Bind(
        _skin(stage, path.with_suffix(".png").name)
    )
    cameras = [
        (one, _camera(stage, index, one)) for index, one in enumerate(animation.result.rig or ())
    ]

    eyes = None
    for pose in animation.poses():
        part = both_eyes(
            animation.model.landmarks.on(pose.tracked),
            animation.actor.eye_centres,
            pose.expression.gaze,
        )
        if eyes is None:
            eyes = _mesh(stage, "/Take/Head/Eyes", np.full(len(part.triangles), 3), part.triangles)
            eyes.CreateDisplayColorPrimvar(UsdGeom.Tokens.vertex).Set(_vectors(part.colours**2.2))
        motion.Set(_matrix(pose.scene_from_head), pose.frame)
        for mesh, vertices in (
            (face, pose.in_head * _CENTIMETRES),
            (eyes, part.vertices * _CENTIMETRES),
        ):
            mesh.GetPointsAttr().Set(_vectors(vertices), pose.frame)
            mesh.GetExtentAttr().Set(
                _vectors(np.array([vertices.min(0), vertices.max(0)])), pose.frame
            )
        # With the head held still, the cameras move around it, and so still match the footage.
        scene_from_world = pose.scene_from_head @ rigid.invert(pose.mesh.world_from_head)
        for camera, placing in cameras:
            world_from_usd = rigid.invert(camera.camera_from_world) * [1, -1, -1, 1]
            placing.Set(_matrix(scene_from_world @ world_from_usd), pose.frame)
    try:
        stage.GetRootLayer().Export(str(path))
    except Tf.ErrorException as error:
        raise MienError(f"Cannot write {path.name}. Check the disk's free space.") from error
    with path.open("ab") as file:  # the format finds everything by offset, and compresses its text
        file.write(SIGNATURE.encode())


def _mesh(stage: Any, path: str, sizes: np.ndarray, corners: np.ndarray) -> Any:
    mesh = UsdGeom.Mesh.Define(stage, path)
    mesh.CreateFaceVertexCountsAttr(Vt.IntArray.FromNumpy(sizes.astype("i4")))
    mesh.CreateFaceVertexIndicesAttr(Vt.IntArray.FromNumpy(corners.astype("i4").ravel()))
    mesh.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.none)
    return mesh


def _skin(stage: Any, texture: str) -> Any:
    material = UsdShade.Material.Define(stage, "/Take/Skin")

    def shader(name: str, kind: str, **inputs: tuple[Any, Any]) -> Any:
        made = UsdShade.Shader.Define(stage, f"/Take/Skin/{name}")
        made.CreateIdAttr(kind)
        for key, (type_, value) in inputs.items():
            port = made.CreateInput(key, type_)
            (port.ConnectToSource if isinstance(value, UsdShade.Output) else port.Set)(value)
        return made

    uv = shader("Uv", "UsdPrimvarReader_float2", varname=(_TYPES.String, "st"))
    place = _TYPES.Float2, uv.CreateOutput("result", _TYPES.Float2)
    picture = shader("Picture", "UsdUVTexture", file=(_TYPES.Asset, f"./{texture}"), st=place)
    colour = _TYPES.Color3f, picture.CreateOutput("rgb", _TYPES.Float3)
    surface = shader(
        "Surface", "UsdPreviewSurface", diffuseColor=colour, roughness=(_TYPES.Float, 0.6)
    )
    material.CreateSurfaceOutput().ConnectToSource(surface.CreateOutput("surface", _TYPES.Token))
    return material


def _camera(stage: Any, index: int, camera: Camera) -> Any:
    """Define it without its lens distortion, which USD lacks; returns its transform."""
    name = Tf.MakeValidIdentifier(camera.name)
    made = UsdGeom.Camera.Define(stage, f"/Take/Camera{index}_{name}")
    made.GetPrim().SetDisplayName(camera.name)
    focal = _FILM_WIDTH * camera.matrix[0, 0] / camera.size[0]
    film = focal / camera.matrix.diagonal()[:2]
    offset = ((np.array(camera.size) - 1) / 2 - camera.matrix[:2, 2]) * film * [1, -1]
    made.CreateFocalLengthAttr(float(focal))
    made.CreateHorizontalApertureAttr(_FILM_WIDTH)
    made.CreateVerticalApertureAttr(float(film[1] * camera.size[1]))
    made.CreateHorizontalApertureOffsetAttr(float(offset[0]))
    made.CreateVerticalApertureOffsetAttr(float(offset[1]))
    return made.AddTransformOp()


def _matrix(transform: np.ndarray) -> Any:
    return Gf.Matrix4d(rigid.compose(transform[:3, :3], transform[:3, 3] * _CENTIMETRES).T.tolist())


def _vectors(rows: np.ndarray) -> Any:
    return Vt.Vec3fArray.FromNumpy(rows.astype("f4"))
