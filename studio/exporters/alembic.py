"""Alembic: a cache of the mesh with its normals, UVs and face sets, and the cameras."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from calibration.camera import Camera
from calibration.errors import MienError
from calibration.files import SIGNATURE
from recon.mesh.geometry import vertex_normals
from studio.exporters.animation import Animation
from studio.exporters.cameras import FilmBack, clipping, placing
from studio.exporters.materials import identifiers, materials_of
from studio.exporters.textures import write_texture

try:
    import imath
    from alembic3d import Abc, AbcCoreAbstract, AbcGeom
except ImportError as error:
    raise MienError(
        f"Alembic needs alembic3d, which did not load ({error}). "
        "Run `pip install alembic3d`, or export .usdc."
    ) from error

_FILM_UNIT = 10  # mm; Alembic measures the film in centimetres


def write_abc(animation: Animation, path: Path) -> None:
    """Its times are those of the take's frames. The texture is written beside the file."""
    write_texture(animation, path.with_suffix(".png"))
    try:
        _write(animation, path)  # an archive is finished when the last reference to it goes
    except RuntimeError as error:
        raise MienError(f"Cannot write {path.name}. Check the disk's free space.") from error


def _write(animation: Animation, path: Path) -> None:
    result, axes, polygons = animation.result, animation.axes, animation.polygons
    archive = Abc.CreateArchiveWithInfo(str(path), result.frame_rate, SIGNATURE, str(axes))
    times = archive.addTimeSampling(_time_sampling(animation.frames, result.frame_rate))
    head = AbcGeom.OXform(archive.getTop(), "face", times)
    stamps = Abc.OStringProperty(head.getSchema().getUserProperties(), "timecode", times)
    mesh = AbcGeom.OPolyMesh(head, "faceShape", times).getSchema()
    materials = materials_of(polygons)
    names = identifiers((one.name for one in materials), _identifier)
    for name, material in zip(names, materials, strict=True):
        members = _integers(material.faces)
        mesh.createFaceSet(name).getSchema().set(AbcGeom.OFaceSetSchemaSample(members))
    cameras = [
        (
            one,
            _camera(
                archive.getTop(), f"camera{index}_{_identifier(one.name)}", one, animation, times
            ),
        )
        for index, one in enumerate(result.rig or ())
    ]

    # Alembic's faces run clockwise.
    ends = np.cumsum(polygons.sizes)
    order = np.repeat(2 * ends - polygons.sizes - 1, polygons.sizes) - np.arange(ends[-1])
    corners, sizes = _integers(polygons.corners[order]), _integers(polygons.sizes)
    places, indices = (
        imath.V2fArrayFromBuffer(np.ascontiguousarray(polygons.uv, "f4")),
        imath.UnsignedIntArray(
            imath.DoubleArrayFromBuffer(polygons.uv_corners[order].astype("f8"))
        ),
    )
    uv = AbcGeom.OV2fGeomParamSample(places, indices, AbcGeom.GeometryScope.kFacevaryingScope)
    triangles = polygons.triangles
    for pose in animation.poses():
        points = axes.points(pose.in_scene)
        # A sample only borrows its arrays, so each has a name until it is written.
        positions, directions = map(
            imath.V3fArrayFromBuffer, (points, vertex_normals(points, triangles))
        )
        normals = AbcGeom.ON3fGeomParamSample(directions, AbcGeom.GeometryScope.kVertexScope)
        mesh.set(AbcGeom.OPolyMeshSchemaSample(positions, corners, sizes, uv, normals))
        _place(head, np.eye(4))
        stamps.setValue(result.timecode.label(pose.frame))
        for camera, transform in cameras:
            _place(transform, placing(camera, pose, axes))


def _time_sampling(frames: tuple[int, ...], rate: float) -> Any:
    if frames[-1] - frames[0] == len(frames) - 1:
        return AbcCoreAbstract.TimeSampling(1 / rate, frames[0] / rate)
    times, kind = AbcCoreAbstract.TimeVector(), AbcCoreAbstract.TimeSamplingType
    times[:] = [frame / rate for frame in frames]
    return AbcCoreAbstract.TimeSampling(
        kind(kind.AcyclicNumSamples(), kind.AcyclicTimePerCycle()), times
    )


def _camera(parent: Any, name: str, camera: Camera, animation: Animation, times: int) -> Any:
    """Returns its transform."""
    transform, film, lens = (
        AbcGeom.OXform(parent, name, times),
        FilmBack.of(camera),
        AbcGeom.CameraSample(),
    )
    lens.setFocalLength(film.focal)
    lens.setHorizontalAperture(film.aperture[0] / _FILM_UNIT)
    lens.setVerticalAperture(film.aperture[1] / _FILM_UNIT)
    lens.setHorizontalFilmOffset(film.offset[0] / _FILM_UNIT)
    lens.setVerticalFilmOffset(film.offset[1] / _FILM_UNIT)
    near, far = clipping(animation.axes)
    lens.setNearClippingPlane(near)
    lens.setFarClippingPlane(far)
    AbcGeom.OCamera(transform, f"{name}Shape").getSchema().set(lens)
    return transform


def _place(transform: Any, matrix: np.ndarray) -> None:
    sample = AbcGeom.XformSample()
    sample.setMatrix(imath.M44d(*matrix.T.ravel().tolist()))
    transform.getSchema().set(sample)


def _integers(values: np.ndarray) -> Any:
    return imath.IntArrayFromBuffer(np.ascontiguousarray(values, "i4"))


def _identifier(name: str) -> str:
    return re.sub(r"\W", "_", name) or "_"
