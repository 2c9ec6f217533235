"""The actor, the solve, templates, models and editing, on the virtual actor."""

import shutil
import tarfile

import numpy as np
import pytest

import studio
from calibration import MienError, rigid
from recon.actor.eyes import EYES, RADIUS
from recon.actor.solving import Solver, SolveSettings
from recon.actor.texture import Baker
from recon.actor.transfer import Transfer
from recon.mesh.geometry import unit
from recon.mesh.polygons import Polygons
from recon.mesh.queries import closest
from recon.model import FaceModel
from studio.exporters.animation import Animation
from studio.models.building import build_model, import_ict
from studio.models.obj import read_obj
from studio.simulator import script
from studio.simulator.actor import VirtualActor
from studio.simulator.puppet import make_puppet
from studio.store.actor import read_actor
from studio.store.stored import Stored
from tests.takes import TIMES, errors_of, front_of, write_take


@pytest.fixture(scope="module")
def animation(acted_result):
    return Animation(acted_result, acted_result.frames)


@pytest.fixture(scope="module")
def other(performance, tmp_path_factory):
    """Another actor, at rest and then smiling a little."""
    actor, folder = VirtualActor(performance.rig, seed=5), tmp_path_factory.mktemp("other")
    take = write_take(folder / "take", actor.rig, map(actor.film, (3.0, 2.97, 2.93)))
    return studio.reconstruct(take, folder / "result")


def write_obj(path, vertices, faces, uv=None):
    lines = [f"v {x} {y} {z}" for x, y, z in vertices] + [
        f"vt {u} {v}" for u, v in ([] if uv is None else uv)
    ]
    lines += [
        "f " + " ".join(f"{i}" if uv is None else f"{i}/{i}" for i in face + 1) for face in faces
    ]
    path.write_text("\n".join(lines))
    return path


def test_the_solved_weights_and_pose_follow_the_script(acted_result):
    records = [acted_result.frame(frame) for frame in acted_result.frames]
    solved = np.array([record["weights"] for record in records])
    acted = np.array([script.weights_at(time, acted_result.weight_names) for time in TIMES])
    for name in ("jawOpen", "browInnerUp", "eyeBlinkLeft"):
        column = acted_result.weight_names.index(name)
        assert np.corrcoef(solved[:, column], acted[:, column])[0, 1] > 0.9
    assert 0 <= solved.min() < solved.max() <= 1
    motion = records[14]["world_from_head"] @ rigid.invert(records[0]["world_from_head"])
    np.testing.assert_allclose(motion[:3, :3], script.pose_at(TIMES[14])[:3, :3], atol=0.01)


def test_gaze_comes_from_where_the_pupils_are_seen(animation):
    solver, centres, camera = (
        Solver(animation.model, animation.actor, SolveSettings()),
        animation.actor.eye_centres,
        np.array([90, 0, 700]),
    )
    pupils = centres + RADIUS * np.array([np.sin(0.3), 0, np.cos(0.3)])
    weights, gaze = solver.with_gaze(
        np.zeros(52), solver.gaze(np.r_[[camera], unit(pupils - camera)])
    )
    np.testing.assert_allclose(gaze, [[0.3, 0]] * 2, atol=1e-6)
    assert [animation.model.expression_names[i] for i in np.flatnonzero(weights > 0.1)] == [
        "eyeLookInRight",
        "eyeLookOutLeft",
    ]


def test_the_eyeballs_lie_close_behind_the_lids(animation):
    lids = animation.model.landmarks.on(animation.actor.rest)[EYES]
    gaps = np.linalg.norm(lids - animation.actor.eye_centres[:, None], axis=2) - RADIUS
    assert -0.5 < gaps.min() < np.median(gaps) < 2.5


def test_a_texture_has_no_seam_between_cameras_of_different_exposure(performance, model):
    images = [np.full((480, 640, 3), level, np.uint8) for level in (80, 140, 200)]
    picture = Baker(Polygons.of_quads(model.quads, model.uv), 128).bake(
        performance.face(0), performance.rig.cameras, images
    )
    assert np.ptp(picture) <= 4


def test_what_covers_the_skin_stays_out_of_the_texture(performance, model):
    cameras, face = performance.rig.cameras, performance.face(0)
    images = [np.full((480, 640, 3), 200, np.uint8) for _ in cameras]
    for image in images:
        image[:170] = 20
    covered = np.array([camera.project(face)[:, 1] < 175 for camera in cameras])
    baker = Baker(Polygons.of_quads(model.quads, model.uv), 128)
    assert baker.bake(face, cameras, images).min() < 50
    assert baker.bake(face, cameras, images, covered).min() > 180


def test_transfer_scales_a_deformation_to_a_larger_face(model):
    smile = model.expressions[model.expression_names.index("mouthSmileLeft")]
    form = Transfer(model.mean, model.triangles).describe(model.mean + smile)
    moved = Transfer(1.3 * model.mean, model.triangles).apply(form) - 1.3 * model.mean
    assert 1.1 < (moved * smile).sum() / (smile**2).sum() < 1.3


def test_an_actor_is_reused_for_another_take(acted_result, performance, tmp_path):
    take = write_take(tmp_path / "take", performance.rig, [performance.film(0.9)])
    result = studio.reconstruct(take, tmp_path / "result", actor=acted_result.path)
    np.testing.assert_array_equal(
        *(read_actor(Stored.of(one)).shapes for one in (result, acted_result))
    )
    assert errors_of(result, performance, [0.9])[0] < 0.15
    assert result.frame(0)["weights"][result.weight_names.index("jawOpen")] == pytest.approx(
        0.43, abs=0.1
    )


def test_a_template_keeps_its_order_faces_and_uvs_and_lies_on_the_actor(
    acted_take, model, performance, tmp_path
):
    head = make_puppet(model, seed=9)
    order = np.random.default_rng(0).permutation(len(head.rest))
    faces = [
        *np.argsort(order)[model.quads],
        *np.argsort(order)[head.triangles[len(model.triangles) :]],
    ]
    z_up = head.rest[order][:, [0, 2, 1]] * [0.1, -0.1, 0.1]
    template = write_obj(tmp_path / "head.obj", z_up, faces, head.uv[order] / 1024)
    result = studio.reconstruct(acted_take, tmp_path / "result", frames=range(2), template=template)
    studio.export(result, tmp_path / "out.pc2")
    polygons, given = (read_obj(path)[1] for path in (tmp_path / "out.obj", template))
    for field in ("sizes", "corners", "uv", "uv_corners"):
        np.testing.assert_allclose(getattr(polygons, field), getattr(given, field), atol=1e-6)
    skin = np.load(studio.export(result, tmp_path / "a.npz").path)["vertices"][1][
        np.argsort(order)
    ][: len(model.mean)]
    truth = performance.face(TIMES[1])
    front = skin[front_of(model)]
    assert (
        np.median(np.linalg.norm(closest(truth, model.triangles, front).on(truth) - front, axis=1))
        < 0.3
    )
    assert np.median(np.linalg.norm(skin - truth, axis=1)[front_of(model)]) < 3


@pytest.mark.parametrize(
    ("faces", "has_uv", "cause"),
    [
        (
            [[0, 1, 2], [0, 1, 3], [0, 1, 4]],
            True,
            "non-manifold: 3 faces share the edge between vertices 1 and 2",
        ),
        ([[0, 1, 2]], False, "no UVs"),
        ([[0, 1, 2], [0, 2, 3]], True, "is not a face"),
        ([[0, 1, 7]], True, "which it lacks"),
    ],
)
def test_a_template_that_cannot_be_used_is_explained(
    acted_take, acted_result, tmp_path, faces, has_uv, cause
):
    points = np.random.default_rng(0).uniform(0, 1, (5, 3))
    template = write_obj(
        tmp_path / "bad.obj", points, np.array(faces), points[:, :2] if has_uv else None
    )
    out = shutil.copytree(acted_result.path, tmp_path / "result")
    with pytest.raises(MienError, match=cause):
        studio.reconstruct(acted_take, out, frames=range(1), template=template)


def test_a_model_is_built_from_registered_faces(mien, model, tmp_path):
    wide = model.mean * [0.05, 0, 0]
    files = [
        write_obj(tmp_path / f"{n}.obj", (model.mean + n * wide) / 10, model.quads)
        for n in (0, -1, 1)
    ]
    assert mien("model", "build", *files, "--out", tmp_path / "model.npz")[0] == 0
    built = FaceModel.read(tmp_path / "model.npz")
    assert abs(np.corrcoef(built.identity[0].ravel(), wide.ravel())[0, 1]) > 0.98
    assert np.ptp(built.mean[:, 0]) == pytest.approx(np.ptp(model.mean[:, 0]), rel=0.02)
    with pytest.raises(MienError, match="at least 3"):
        build_model(files[:2])


def test_ict_facekit_is_read_as_downloaded(shared, model, tmp_path):
    with tarfile.open(shared / "data/ict/original-layout-sample.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    imported, own = import_ict(tmp_path)
    assert (len(imported.identity), own) == (3, 4)
    drop = model.landmarks.on(imported.expressions[model.expression_names.index("jawOpen")])[:, 1]
    assert drop[17] < -20 < -5 < drop[0]


def apart(one, other):
    return np.linalg.norm(one - other, axis=1).max()


def test_transfer_to_the_same_actor_gives_the_performance_back(mien, acted_result, tmp_path):
    assert (
        mien(
            "edit", "transfer", acted_result.path, "--actor", acted_result.path, "--out", tmp_path
        )[0]
        == 0
    )
    again = studio.open_result(tmp_path)
    assert (
        max(apart(again.vertices(f), acted_result.vertices(f)) for f in acted_result.frames) < 0.001
    )


def test_strength_0_gives_the_neutral_face(mien, animation, tmp_path):
    mien("edit", "scale", animation.result.path, "--strength", 0, "--out", tmp_path / "edit")
    mien("export", tmp_path / "edit", "--no-head-motion", "--out", tmp_path / "a.npz")
    assert apart(np.load(tmp_path / "a.npz")["vertices"][14], animation.actor.rest) < 0.001


def test_a_blend_is_retimed_and_played_on_another_actor(mien, acted_result, other, tmp_path):
    sources = (acted_result.path, other.path)
    mien(
        "edit", "blend", *sources, "--weights", "0.5,0.5", "--actor", other.path, "--out", tmp_path
    )
    mixed, jaw = studio.open_result(tmp_path), acted_result.weight_names.index("jawOpen")
    assert mixed.frames == acted_result.frames
    assert mixed.frame(14)["weights"][jaw] == pytest.approx(
        acted_result.frame(14)["weights"][jaw] / 2, abs=0.04
    )
    assert apart(mixed.vertices(0), other.vertices(0)) < 0.5


@pytest.mark.parametrize("flags", [(), ("--sequences",)])
def test_an_expression_model_opens_the_jaw_along_its_first_component(
    mien, acted_result, other, tmp_path, flags
):
    assert (
        mien("edit", "model", acted_result.path, other.path, *flags, "--out", tmp_path / "m.npz")[0]
        == 0
    )
    widest = []
    for value in (-1, 1):
        mien(
            "edit",
            "sample",
            tmp_path / "m.npz",
            "--actor",
            other.path,
            f"--values={value}",
            "--out",
            tmp_path / "a",
        )
        made = studio.open_result(tmp_path / "a")
        widest.append(
            max(made.frame(f)["weights"][made.weight_names.index("jawOpen")] for f in made.frames)
        )
    assert np.ptp(widest) > 0.15


def test_an_edit_never_replaces_a_reconstruction(mien, acted_result, other):
    status, _, err = mien("edit", "scale", acted_result.path, "--strength", 2, "--out", other.path)
    assert (status, "holds a reconstruction" in err) == (1, True)
