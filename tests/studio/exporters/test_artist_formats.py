import csv
import struct

import cv2
import numpy as np
import pytest
from pxr import Usd, UsdGeom, UsdValidation
from scipy.spatial.transform import Rotation

from calibration import MienError, rigid
from studio import export
from studio.exporters.animation import Animation
from studio.models.obj import read_obj
from studio.simulator import script
from tests.studio.exporters.readers import Gltf
from tests.takes import TIMES

FRAME = 14


@pytest.fixture(scope="module")
def in_scene(acted_result):
    return Animation(acted_result, ()).pose(FRAME).in_scene


def test_usd_passes_its_own_validation_and_its_cameras_see_the_face_as_ours_do(
    acted_result, in_scene, tmp_path
):
    for _ in range(2):  # the second replaces the first
        export(acted_result, tmp_path / "a face.usdc")
    stage = Usd.Stage.Open(str(tmp_path / "a face.usdc"))
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    faults = [
        one.GetMessage() for one in UsdValidation.ValidationContext(validators).Validate(stage)
    ]
    assert faults == []
    face = UsdGeom.Mesh(stage.GetPrimAtPath("/Take/Head/Face"))
    points = rigid.apply(
        np.array(face.ComputeLocalToWorldTransform(FRAME)).T,
        np.array(face.GetPointsAttr().Get(FRAME)),
    )
    np.testing.assert_allclose(
        points * 1000 * UsdGeom.GetStageMetersPerUnit(stage), in_scene, atol=0.001
    )
    frustum = UsdGeom.Camera(stage.GetPrimAtPath("/Take/Camera0_cam0")).GetCamera(FRAME).frustum
    x, y, _ = (frustum.ComputeViewMatrix() * frustum.ComputeProjectionMatrix()).Transform(
        points[100].tolist()
    )
    ours = acted_result.rig["cam0"].project(acted_result.vertices(FRAME)[100])
    np.testing.assert_allclose([320 * (1 + x) - 0.5, 240 * (1 - y) - 0.5], ours, atol=0.5)


def test_gltfs_morph_targets_and_animation_rebuild_the_frame(acted_result, in_scene, tmp_path):
    gltf = Gltf(export(acted_result, tmp_path / "a.glb").path)
    (mesh, _), curves = gltf.document["meshes"], gltf.curves(FRAME)
    shape = gltf.morphed(mesh["primitives"][0], "POSITION", curves["face", "weights"])
    turn = Rotation.from_quat(curves["head", "rotation"])
    np.testing.assert_allclose(
        1000 * (turn.apply(shape) + curves["head", "translation"]), in_scene, atol=0.01
    )
    assert tuple(mesh["extras"]["targetNames"][:52]) == acted_result.weight_names
    times = gltf.floats(gltf.document["animations"][0]["samplers"][0]["input"])
    assert times[FRAME, 0] == pytest.approx(FRAME / 30)


def test_pc2_starts_as_its_obj_and_can_hold_the_skull_still(acted_result, model, tmp_path):
    data = export(acted_result, tmp_path / "a.pc2", head_motion=False).path.read_bytes()
    magic, _, count, _, _, frames = struct.unpack_from("<12siiffi", data)
    cache = np.frombuffer(data, "<f4", frames * count * 3, 32).reshape(frames, count, 3)
    assert (magic, frames) == (b"POINTCACHE2\0", len(TIMES))
    np.testing.assert_allclose(read_obj(tmp_path / "a.obj")[0], cache[0], atol=1e-4)
    assert np.abs(cache[18] - cache[0])[model.landmarks.corners[[6, 197], 0]].max() < 0.5


def test_the_csv_has_the_curves_by_name_and_is_not_replaced_unasked(acted_result, tmp_path):
    with export(acted_result, tmp_path / "a.csv").path.open() as file:
        row = list(csv.DictReader(file))[FRAME]
    assert (row["Timecode"], row["BlendShapeCount"], len(row)) == ("00:00:00:28.000", "61", 63)
    assert float(row["JawOpen"]) == pytest.approx(0.45, abs=0.1)
    yaw = Rotation.from_matrix(script.pose_at(TIMES[FRAME])[:3, :3]).as_euler("YXZ")[0]
    assert abs(float(row["HeadYaw"])) == pytest.approx(yaw, abs=0.01)
    with pytest.raises(MienError, match="--overwrite"):
        export(acted_result, tmp_path / "a.csv")


def test_the_csvs_header_is_that_of_a_real_recording(shared, acted_result, tmp_path):
    real = (shared / "data/real/livelink/short-take.csv").read_text().splitlines()[0]
    assert export(acted_result, tmp_path / "a.csv").path.read_text().splitlines()[0] == real


def test_a_frames_texture_keeps_the_skin_in_place(acted_result, model, tmp_path):
    export(acted_result, tmp_path, format="textures")
    x, y = (model.uv[model.landmarks.corners[50, 0]] * [1024, -1024] + [0, 1024]).astype(int)
    cheeks = [
        cv2.imread(str(tmp_path / f"frame_{f:06d}.png"), 0)[y - 15 : y + 15, x - 15 : x + 15]
        for f in (0, FRAME)
    ]
    detail = [(one - cv2.blur(one.astype(float), (9, 9))).ravel() for one in cheeks]
    assert np.corrcoef(*detail)[0, 1] > 0.7
