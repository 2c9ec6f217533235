"""USD: the animated mesh with its materials, eyes and cameras."""

from pathlib import Path
from typing import Any

import numpy as np

from calibration.camera import Camera
from calibration.errors import MienError
from calibration.files import SIGNATURE
from recon.actor.eyes import both_eyes
from recon.mesh.geometry import vertex_normals
from studio.exporters.animation import Animation
from studio.exporters.axes import MILLIMETRES, Axes
from studio.exporters.cameras import FilmBack, clipping, placing
from studio.exporters.materials import face_sets, identifiers, materials_of
from studio.exporters.textures import write_texture

try:
    from pxr import Gf, Sdf, Tf, Usd, UsdGeom, UsdShade, Vt
except ImportError as error:
    raise MienError(
        f"USD needs usd-core, which did not load ({error}). Run `pip install usd-core`."
    ) from error

_TYPES = Sdf.ValueTypeNames


def write_usd(animation: Animation, path: Path) -> None:
    """Time codes are the take's frame numbers. The texture is written beside the file."""
    stage, polygons, axes = _stage(animation), animation.polygons, animation.axes
    head = UsdGeom.Xform.Define(stage, "/Take/Head")
    motion = head.AddTransformOp()
    stamps = head.GetPrim().CreateAttribute("userProperties:timecode", _TYPES.String)
    face = _mesh(stage, "/Take/Head/Face", polygons.sizes, polygons.corners)
    uv = UsdGeom.PrimvarsAPI(face).CreatePrimvar(
        "st", _TYPES.TexCoord2fArray, UsdGeom.Tokens.faceVarying
    )
    uv.Set(Vt.Vec2fArray.FromNumpy(polygons.uv.astype("f4")))
    uv.SetIndices(_integers(polygons.uv_corners))
    _dress(face, animation, path.with_suffix(".png"))
    rig = animation.result.rig or ()
    cameras = [(one, _camera(stage, index, one, axes)) for index, one in enumerate(rig)]

    eyes, triangles = None, polygons.triangles
    for pose in animation.poses():
        motion.Set(_matrix(axes.motion(pose.scene_from_head)), pose.frame)
        stamps.Set(animation.result.timecode.label(pose.frame), pose.frame)
        _shape(face, axes.points(pose.in_head), triangles, pose.frame)
        for camera, transform in cameras:
            transform.Set(_matrix(placing(camera, pose, axes)), pose.frame)
        if animation.whole_head:
            continue
        marks, centres = animation.model.landmarks.on(pose.tracked), animation.actor.eye_centres
        part = both_eyes(marks, centres, pose.expression.gaze, animation.iris)
        if eyes is None:
            eyes = _mesh(stage, "/Take/Head/Eyes", np.full(len(part.triangles), 3), part.triangles)
            eyes.CreateDisplayColorPrimvar(UsdGeom.Tokens.vertex).Set(_vectors(part.colours**2.2))
        _shape(eyes, axes.points(part.vertices), part.triangles, pose.frame)
    try:
        stage.GetRootLayer().Export(str(path))
    except Tf.ErrorException as error:
        raise MienError(f"Cannot write {path.name}. Check the disk's free space.") from error
    with path.open("ab") as file:  # the format finds everything by offset, and compresses its text
        file.write(SIGNATURE.encode())


def _stage(animation: Animation) -> Any:
    stage, result, first = Usd.Stage.CreateInMemory(), animation.result, animation.frames[0]
    UsdGeom.SetStageUpAxis(stage, animation.axes.up.upper())
    UsdGeom.SetStageMetersPerUnit(stage, MILLIMETRES[animation.axes.units] / 1000)
    stage.SetStartTimeCode(first)
    stage.SetEndTimeCode(animation.frames[-1])
    stage.SetTimeCodesPerSecond(result.frame_rate)
    stage.SetFramesPerSecond(result.frame_rate)
    stage.GetRootLayer().customLayerData = {"timecode": result.timecode.label(first)}
    stage.SetDefaultPrim(UsdGeom.Xform.Define(stage, "/Take").GetPrim())
    return stage


def _mesh(stage: Any, path: str, sizes: np.ndarray, corners: np.ndarray) -> Any:
    mesh = UsdGeom.Mesh.Define(stage, path)
    mesh.CreateFaceVertexCountsAttr(_integers(sizes))
    mesh.CreateFaceVertexIndicesAttr(_integers(corners.ravel()))
    mesh.CreateSubdivisionSchemeAttr(UsdGeom.Tokens.none)
    mesh.SetNormalsInterpolation(UsdGeom.Tokens.vertex)
    return mesh


def _shape(mesh: Any, points: np.ndarray, triangles: np.ndarray, frame: int) -> None:
    """With normals, since a mesh that is not subdivided is faceted without them."""
    mesh.GetPointsAttr().Set(_vectors(points), frame)
    mesh.GetNormalsAttr().Set(_vectors(vertex_normals(points, triangles)), frame)
    mesh.GetExtentAttr().Set(_vectors(np.array([points.min(0), points.max(0)])), frame)


def _dress(mesh: Any, animation: Animation, texture: Path) -> None:
    """Bind its materials, and give it a subset of faces for each of several, and for each group."""
    write_texture(animation, texture)
    stage, polygons = mesh.GetPrim().GetStage(), animation.polygons
    binding, materials = UsdShade.MaterialBindingAPI.Apply(mesh.GetPrim()), materials_of(polygons)
    groups = face_sets(polygons.groups)
    wanted = [*(one.name for one in materials), *(f"group_{name}" for name in groups)]
    names = identifiers(wanted, Tf.MakeValidIdentifier)
    for name, one in zip(names, materials, strict=False):
        place = "/Take/Skin" if polygons.materials is None else f"/Take/Materials/{name}"
        made = _material(stage, place, one.picture(texture, animation.tiles), one.roughness)
        made.GetPrim().SetDisplayName(one.name)
        faces = (
            mesh
            if len(materials) == 1
            else binding.CreateMaterialBindSubset(name, _integers(one.faces))
        )
        UsdShade.MaterialBindingAPI.Apply(faces.GetPrim()).Bind(made)
    if polygons.materials is not None:
        UsdGeom.Scope.Define(stage, "/Take/Materials")
    for name, (title, faces) in zip(names[len(materials) :], groups.items(), strict=True):
        subset = UsdGeom.Subset.CreateGeomSubset(
            mesh, name, UsdGeom.Tokens.face, _integers(faces), "groups", UsdGeom.Tokens.partition
        )
        subset.GetPrim().SetDisplayName(title)


def _material(stage: Any, path: str, texture: str, roughness: float) -> Any:
    material = UsdShade.Material.Define(stage, path)

    def shader(name: str, kind: str, **inputs: tuple[Any, Any]) -> Any:
        made = UsdShade.Shader.Define(stage, f"{path}/{name}")
        made.CreateIdAttr(kind)
        for key, (type_, value) in inputs.items():
            port = made.CreateInput(key, type_)
            (port.ConnectToSource if isinstance(value, UsdShade.Output) else port.Set)(value)
        return made

    uv = shader("Uv", "UsdPrimvarReader_float2", varname=(_TYPES.String, "st"))
    place, repeat = (
        (_TYPES.Float2, uv.CreateOutput("result", _TYPES.Float2)),
        (_TYPES.Token, "repeat"),
    )
    file = _TYPES.Asset, f"./{texture}"
    picture = shader("Picture", "UsdUVTexture", file=file, st=place, wrapS=repeat, wrapT=repeat)
    colour = _TYPES.Color3f, picture.CreateOutput("rgb", _TYPES.Float3)
    surface = shader(
        "Surface", "UsdPreviewSurface", diffuseColor=colour, roughness=(_TYPES.Float, roughness)
    )
    material.CreateSurfaceOutput().ConnectToSource(surface.CreateOutput("surface", _TYPES.Token))
    return material


def _camera(stage: Any, index: int, camera: Camera, axes: Axes) -> Any:
    """Returns its transform."""
    name, film = Tf.MakeValidIdentifier(camera.name), FilmBack.of(camera)
    made = UsdGeom.Camera.Define(stage, f"/Take/Camera{index}_{name}")
    made.GetPrim().SetDisplayName(camera.name)
    tenth = MILLIMETRES[axes.units] / 10  # USD measures lenses in tenths of the scene's unit
    made.CreateFocalLengthAttr(film.focal / tenth)
    made.CreateHorizontalApertureAttr(film.aperture[0] / tenth)
    made.CreateVerticalApertureAttr(film.aperture[1] / tenth)
    made.CreateHorizontalApertureOffsetAttr(film.offset[0] / tenth)
    made.CreateVerticalApertureOffsetAttr(film.offset[1] / tenth)
    made.CreateClippingRangeAttr(Gf.Vec2f(*clipping(axes)))
    return made.AddTransformOp()


def _matrix(transform: np.ndarray) -> Any:
    return Gf.Matrix4d(transform.T.tolist())


def _vectors(rows: np.ndarray) -> Any:
    return Vt.Vec3fArray.FromNumpy(rows.astype("f4"))


def _integers(values: np.ndarray) -> Any:
    return Vt.IntArray.FromNumpy(values.astype("i4"))
