import numpy as np
import pytest
import trimesh

from calibration.errors import MienError
from studio import Cancelled, CancelToken, export
from tests.studio.pipeline.toy import FRAMES, contents, damage, raising, sheet

TARGETS = [("face.npz", None), ("face.MP4", None), ("meshes", "obj"), ("meshes", "ply")]
MATERIAL = ["face.mtl", "face.png"]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_npz_holds_every_frame_and_marks_the_lost_ones(toy, tmp_path):
    toy.lost = (3,)
    result = toy.run(frames=range(2, 5))
    exported = export(result, tmp_path / "new é" / "face.npz")
    with np.load(exported.path) as arrays:
        assert arrays["vertices"].dtype == np.float32
        np.testing.assert_array_equal(arrays["vertices"], [result.vertices(f) for f in (2, 3, 4)])
        np.testing.assert_array_equal(arrays["face_corners"], sheet()["quads"].ravel())
        np.testing.assert_allclose(arrays["uv"], sheet()["uv"])
        assert arrays["frames"].tolist() == [2, 3, 4]
        assert arrays["lost"].tolist() == [False, True, False]
        assert arrays["frame_rate"] == result.frame_rate
    assert "lost in 1 of 3 frames, first in frame 3" in exported.warnings[0]


def test_obj_keeps_vertex_order_quads_and_uvs(toy, tmp_path):
    result = toy.run(frames=range(2, 4))
    export(result, tmp_path / "meshes", format="obj")
    assert names(tmp_path / "meshes") == [*MATERIAL, "frame_000002.obj", "frame_000003.obj"]
    lines = (tmp_path / "meshes" / "frame_000003.obj").read_text().replace("/", " ").splitlines()

    def rows(kind):
        return np.array([line.split()[1:] for line in lines if line.split()[0] == kind], float)

    np.testing.assert_allclose(rows("v"), result.vertices(3), atol=1e-4)
    np.testing.assert_allclose(rows("vt"), result.uv, atol=1e-6)
    np.testing.assert_array_equal(rows("f"), result.quads.repeat(2, axis=1) + 1)


def test_another_program_reads_the_ply(toy, tmp_path):
    result = toy.run()
    export(result, tmp_path / "meshes", format="ply")
    mesh = trimesh.load(tmp_path / "meshes" / "frame_000005.ply", process=False)
    np.testing.assert_array_equal(mesh.vertices, result.vertices(5))
    assert mesh.area == pytest.approx(100**2)


def test_a_partial_result_is_exported_and_says_why_it_is_partial(toy, tmp_path):
    toy.before[4] = raising(MienError("front ends early."))
    with pytest.raises(MienError):
        toy.run()
    exported = export(toy.out, tmp_path / "face.npz")
    assert exported.frames == (0, 1, 2, 3)
    assert "Only 4 of 6 frames" in exported.warnings[0]
    assert "front ends early." in exported.warnings[0]


def test_a_result_without_frames_says_what_failed(toy, tmp_path):
    toy.before["landmarks"] = raising(MienError("No face."))
    with pytest.raises(MienError):
        toy.run()
    with pytest.raises(MienError, match=r"no tracked frames yet\. Landmarks failed: No face\."):
        export(toy.out, tmp_path / "face.npz")


@pytest.mark.parametrize(("name", "format"), TARGETS)
def test_our_own_export_is_replaced_without_asking(toy, tmp_path, name, format):
    export(toy.run(frames=range(2)), tmp_path / "out" / name, format=format)
    before = contents(tmp_path / "out")
    export(toy.run(frames=range(1)), tmp_path / "out" / name, format=format)
    after = contents(tmp_path / "out")
    assert sum(path.name not in MATERIAL for path in after) == 1
    assert after != before


@pytest.mark.parametrize(("name", "format"), TARGETS)
def test_somebody_elses_file_is_replaced_only_when_asked(toy, tmp_path, name, format):
    theirs = tmp_path / name / f"frame_000000.{format}" if format else tmp_path / name
    theirs.parent.mkdir(exist_ok=True)
    theirs.write_bytes(b"precious")
    result = toy.run(frames=range(1))
    with pytest.raises(MienError, match="--overwrite"):
        export(result, tmp_path / name, format=format)
    assert theirs.read_bytes() == b"precious"
    export(result, tmp_path / name, format=format, overwrite=True)
    assert theirs.read_bytes() != b"precious"


def test_a_sequence_leaves_other_files_in_its_folder_alone(toy, tmp_path):
    result = toy.run(frames=range(1))
    export(result, tmp_path / "meshes", format="ply")
    (tmp_path / "meshes" / "frame_notes.obj").touch()
    export(result, tmp_path / "meshes", format="obj", overwrite=True)
    assert names(tmp_path / "meshes") == [
        *MATERIAL,
        "frame_000000.obj",
        "frame_000000.ply",
        "frame_notes.obj",
    ]


@pytest.mark.parametrize(("name", "format"), TARGETS)
def test_a_cancelled_export_leaves_the_earlier_one_whole(toy, tmp_path, name, format):
    out = tmp_path / "out" / name
    export(toy.run(frames=range(1)), out, format=format)
    before, token = contents(out.parent), CancelToken()
    result = toy.run(settings={"track": {"step": 5}})
    with pytest.raises(Cancelled):
        export(result, out, format=format, cancel=token, progress=lambda _: token.cancel())
    assert contents(out.parent) == before


def test_a_damaged_frame_is_never_exported(toy, tmp_path):
    result = toy.run()
    damage(result.stages["track"].output.path / "frames" / f"{FRAMES - 1:06d}.npz")
    with pytest.raises(MienError, match="damaged"):
        export(result, tmp_path / "meshes", format="obj")
    assert names(tmp_path) == ["result", "take"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("face.fbx", {}, r"End it in \.npz, \.usdc"),
        ("face", {"format": "fbx"}, "Choose from npz"),
        ("face.obj", {}, "--format obj"),
        ("face.npz", {"format": "mp4"}, "not a name for mp4"),
        ("face.npz", {"camera": "front"}, "Leave out --camera"),
        ("face.mp4", {"camera": "back"}, "askew, front"),
        ("take", {"format": "npz"}, "its footage"),
        ("take/front.mp4", {"overwrite": True}, "its footage"),
        ("result/stages/x.npz", {}, "part of the result"),
        ("take/rig.toml", {"format": "obj"}, "needs a folder"),
    ],
)
def test_a_bad_request_says_what_would_do(toy, tmp_path, name, options, message):
    result = toy.run(frames=range(1))
    before = contents(tmp_path)
    with pytest.raises(MienError, match=message):
        export(result, tmp_path / name, **options)
    assert contents(tmp_path) == before
