"""Reading scans, and taking one as the rest face."""

import struct

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import studio
from calibration import MienError, rigid
from recon.mesh.queries import closest
from recon.model.scan import find_face
from studio.models.scans import read_scan
from studio.runtime.progress import Cancelled, CancelToken
from studio.simulator.puppet import make_puppet
from studio.store.actor import read_actor
from studio.store.schema import SCAN_FIT
from studio.store.stored import Stored
from tests.takes import errors_of, front_of, write_take

POINTS = [[0, 0, 0], [1, 0, 0], [1, 1, 0.5], [0, 1, 0], [2, 2, 2]]
FACES = [[0, 1, 2], [1, 4, 2], [0, 1, 2, 3], [2, 4, 3]]
TRIANGLES = [[0, 1, 2], [1, 4, 2], [0, 1, 2], [0, 2, 3], [2, 4, 3]]


def ply(form, points=POINTS, faces=FACES):
    """With a colour on each vertex and UVs on each face, as MeshLab writes them."""
    header = (
        f"ply\r\nformat {form} 1.0\r\ncomment é\r\nelement vertex {len(points)}\r\n"
        "property double x\r\nproperty uchar red\r\nproperty float y\r\nproperty float z\r\n"
        f"element face {len(faces)}\r\nproperty list uchar int vertex_indices\r\n"
        "property list uchar float texcoord\r\nend_header\r\n"
    )
    rows = [("dBff", (x, 7, y, z)) for x, y, z in points]
    rows += [(f"B{len(face)}iB2f", (len(face), *face, 2, 0.5, 0.5)) for face in faces]
    if form == "ascii":
        return (header + "\n".join(" ".join(map(str, row)) for _, row in rows)).encode()
    order = ">" if "big" in form else "<"
    return header.encode() + b"".join(struct.pack(order + kinds, *row) for kinds, row in rows)


OBJ = b"""# a scan
v 0 0 0 0.5 0.5 0.5
v 1 0 0
v 1 1 0.5
vn 0 0 1
f -3//1 -2//1 -1//1
v 0 1 0
  v\t2e0 2 2
f 2/1/1 5/1/1 3/1/1 # one
f 1 2 \\
3 4
f 3 -1 4
"""


@pytest.mark.parametrize(
    ("name", "data"),
    [("a.OBJ", OBJ)]
    + [("a.ply", ply(form)) for form in ("ascii", "binary_little_endian", "binary_big_endian")],
    ids=["obj", "ascii", "little", "big"],
)
def test_a_scan_is_read_from_each_kind_of_file(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    vertices, triangles = read_scan(tmp_path / name)
    assert (vertices.tolist(), triangles.tolist()) == (POINTS, TRIANGLES)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.stl", b"solid", "not an OBJ or PLY"),
        ("a.ply", ply("ascii", faces=[]), "5 points and no faces"),
        ("a.obj", b"v 0 0 0\nv 1 1 1", "2 points and no faces"),
        ("a.ply", ply("binary_little_endian")[:-9], "cut short"),
        ("a.ply", ply("ascii").replace(b"vertex 5", b"vertex 99999999999"), "cut short"),
        ("a.ply", ply("ascii").replace(b"0.5", b"half"), "not valid PLY"),
        ("a.ply", OBJ, "not valid PLY"),
        ("a.obj", OBJ.replace(b"v 1 0 0", b"v 1 0"), "not valid OBJ"),
        ("a.ply", ply("ascii", faces=[[0, 1, 5]]), "vertices that it lacks"),
        ("a.ply", ply("ascii", [[np.nan, 0, 0]] * 5), "no finite numbers"),
    ],
    ids=range(10),
)
def test_a_scan_that_cannot_be_read_is_explained(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(MienError, match=cause):
        read_scan(tmp_path / name)


def scan_of(model):
    """A head in metres, askew and inside out, with a hole in one cheek."""
    head = make_puppet(model, 1)
    hole = np.linalg.norm(head.rest - model.landmarks.on(head.rest)[50], axis=1) < 9
    turn = Rotation.from_euler("xyz", [-80, 15, 100], degrees=True).as_matrix()
    return head.rest @ turn.T / 1000 + 3, head.triangles[~hole[head.triangles].any(1), ::-1]


@pytest.fixture(scope="module")
def scan(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("scan") / "head.ply"
    path.write_bytes(ply("binary_little_endian", *scan_of(model)))
    return path


@pytest.fixture(scope="module")
def take(performance, scan):
    return write_take(scan.with_name("take"), performance.rig, [performance.film(0)])


def neutral_stage(take, out, **options):
    """Its warnings and its fit to the scan, from a run that is stopped after it."""
    cancel = CancelToken()

    def listen(progress):
        if progress.stage == "actor":
            cancel.cancel()

    with pytest.raises(Cancelled):
        studio.reconstruct(take, out, progress=listen, cancel=cancel, **options)
    result = studio.open_result(out)
    return " ".join(result.stages["neutral"].status.warnings), Stored.of(result).read(SCAN_FIT)


def test_with_a_rig_the_scan_is_the_rest_face_and_its_distance_is_reported(
    mien, performance, take, scan, tmp_path
):
    status, out, _ = mien("reconstruct", take, "--out", tmp_path, "--scan", scan)
    result = studio.open_result(tmp_path)
    fit = Stored.of(result).read(SCAN_FIT)
    assert (status, result.stages["neutral"].status.warnings) == (0, ())
    assert f"{fit.measured[0]:.2f} mm (median" in out
    assert fit.scale == pytest.approx(1000, rel=0.01)
    assert fit.remaining[0] < 0.06 < fit.measured[0] < 0.4
    np.testing.assert_array_equal(read_actor(Stored.of(result)).rest, fit.rest)
    assert errors_of(result, performance, [0])[0] < 0.15


def test_with_one_camera_the_scan_gives_the_likeness_and_the_size(model, take, scan, tmp_path):
    warnings, fit = neutral_stage(take, tmp_path, cameras=["cam1"], scan=scan)
    truth = make_puppet(model, 1).rest[: len(model.mean)]
    rest = rigid.apply(rigid.align(fit.rest, truth), fit.rest)[front_of(model)]
    for _ in range(30):
        nearest = closest(truth, model.triangles, rest).on(truth)
        rest = rigid.apply(rigid.align(rest, nearest), rest)
    assert np.median(np.linalg.norm(rest - nearest, axis=1)) < 0.15 < fit.measured[1]
    assert (warnings, fit.scale) == ("", pytest.approx(1000))


def test_someone_elses_scan_is_warned_of(model, take, tmp_path):
    other, path = make_puppet(model, 5), tmp_path / "other.ply"
    path.write_bytes(ply("binary_little_endian", other.rest, other.triangles))
    assert "someone else" in neutral_stage(take, tmp_path / "result", scan=path)[0]


def test_a_scan_and_an_actor_are_not_taken_together(take, scan, acted_result, tmp_path):
    with pytest.raises(MienError, match="both give the rest face"):
        studio.reconstruct(take, tmp_path, scan=scan, actor=acted_result.path)


def test_a_mesh_with_no_face_is_refused(model, monkeypatch):
    monkeypatch.setattr("recon.model.scan._views", lambda: [np.eye(3)])  # all of them take long
    with pytest.raises(MienError, match="box has no face"):
        find_face(model, np.array(POINTS, float), np.array(TRIANGLES, "i4"), "box")
