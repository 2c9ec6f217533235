"""Wrinkles on the virtual actor, and their exports."""

import shutil

import av
import cv2
import numpy as np
import pytest
from scipy.spatial import cKDTree

import studio
from calibration import MienError
from recon.atlas import sample
from recon.detail.gbuffer import GBufferRenderer
from recon.detail.wrinkles import Wrinkles
from recon.mesh.geometry import unit
from studio.exporters.animation import Animation
from studio.models.trained import read_ferns
from studio.simulator.actor import VirtualActor
from studio.simulator.rig import virtual_rig
from tests.takes import FURROWING

LAST = len(FURROWING) - 1


def forehead(result, wrinkled):
    """The true and the found displacement on it in the last frame, and that found in the first."""
    animation = Animation(result, ())
    dense, true = animation.subdivided, wrinkled.wrinkles(FURROWING[LAST])
    rest = dense.through(animation.model.mean)
    chosen = (np.abs(rest[:, 0]) < 30) & (np.abs(rest[:, 1] - 63) < 9) & (rest[:, 2] > 40)
    nearest = cKDTree(dense.through(result.vertices(LAST))).query(
        dense.through(wrinkled.face(FURROWING[LAST]))[chosen]
    )[1]
    return true[chosen], *(
        sample(animation.displacement(frame), dense.uv[nearest]) for frame in (LAST, 0)
    )


def test_shading_finds_the_furrows_and_leaves_mottled_skin_smooth(shaded_result, wrinkled):
    true, found, at_rest = forehead(shaded_result, wrinkled)
    assert np.corrcoef(true, found)[0, 1] > 0.7
    assert at_rest.std() < 0.25 * found.std()


def test_wrinkles_invents_none_where_frontal_light_hides_them(
    shaded_result, wrinkled, wrinkled_take, tmp_path
):
    result = studio.reconstruct(
        wrinkled_take, shutil.copytree(shaded_result.path, tmp_path / "r"), detail="wrinkles"
    )
    true, found, at_rest = forehead(result, wrinkled)
    assert (true - found).std() < true.std()
    assert at_rest.std() < 0.03


def test_one_camera_finds_the_depth_of_creases_under_light_from_above(model):
    above = unit(np.array([[-0.3, 0.9, 0.5], [0.3, 0.8, 0.6], [0, 0, 1]]))
    actor = VirtualActor(virtual_rig(1), seed=5, wrinkled=True, lights=above)
    renderer = GBufferRenderer(model, actor.face(0), 0.55)
    rest, raised = (
        renderer.render(actor.face(time).astype("f4"), actor.rig.cameras, actor.film(time))
        for time in FURROWING[[0, LAST]]
    )
    wrinkles = Wrinkles(renderer, rest, read_ferns(None), pores=0)
    true = renderer.atlas.interpolate(actor.wrinkles(FURROWING[LAST])[:, None])[..., 0]
    x, y, z = np.moveaxis(renderer.interpolate(model.mean), 2, 0)
    chosen = (np.abs(x) < 25) & (np.abs(y - 68) < 12) & (z > 40)
    found = wrinkles.refine(raised).displacement[chosen]
    assert 0.5 < np.polyfit(true[chosen], found, 1)[0] < 1.1
    assert (true[chosen] - found).std() < 0.6 * true[chosen].std()
    assert wrinkles.refine(rest).displacement[chosen].std() < 0.1  # mm, of fairing
    lost = renderer.render(rest.vertices, actor.rig.cameras, [None])
    assert np.abs(wrinkles.refine(lost).displacement[chosen]).max() < 0.4


def test_resumed_detail_is_the_very_same(shaded_result, wrinkled_take, tmp_path):
    result = studio.open_result(shutil.copytree(shaded_result.path, tmp_path / "r"))
    result.output("detail").drop_frame(LAST)
    with pytest.raises(MienError, match="--no-detail"):
        studio.export(result, tmp_path / "face.npz")
    studio.reconstruct(wrinkled_take, result.path, detail="shading")
    np.testing.assert_array_equal(
        *(Animation(one, ()).displacement(LAST) for one in (result, shaded_result))
    )


def test_a_regressor_is_trained_from_a_refined_result_and_used(
    mien, shaded_result, acted_result, wrinkled, wrinkled_take, tmp_path, monkeypatch
):
    monkeypatch.setattr("studio.models.training.FERNS", 5)
    assert mien("model", "wrinkles", shaded_result.path, "--out", tmp_path / "own.npz")[0] == 0
    assert len(read_ferns(tmp_path / "own.npz").pairs) == 5
    copy = shutil.copytree(shaded_result.path, tmp_path / "r")
    result = studio.reconstruct(
        wrinkled_take, copy, detail="wrinkles", wrinkles=tmp_path / "own.npz"
    )
    assert np.corrcoef(*forehead(result, wrinkled)[:2])[0, 1] > 0.3
    assert (
        "with --detail shading"
        in mien("model", "wrinkles", acted_result.path, "--out", tmp_path / "x.npz")[2]
    )


def test_detail_is_exported_as_the_dense_mesh_unless_that_is_declined(shaded_result, tmp_path):
    for detail, counts in ((True, range(100_000, 200_000)), (False, [len(shaded_result.uv)])):
        with np.load(
            studio.export(shaded_result, tmp_path / "face.npz", detail=detail).path
        ) as arrays:
            assert arrays["vertices"].shape[1] == arrays["triangles"].max() + 1 in counts


def test_the_maps_hold_the_displacement_and_its_normals(shaded_result, acted_result, tmp_path):
    heights, normals = (
        cv2.imread(
            str(
                studio.export(shaded_result, tmp_path / name, format=name).path
                / f"frame_{LAST:06d}.png"
            ),
            cv2.IMREAD_UNCHANGED,
        )
        for name in ("displacement", "normals")
    )
    millimetres, uv = (heights.astype("f4") - 32768) * 0.002, shaded_result.uv
    stored = sample(Animation(shaded_result, ()).displacement(LAST), uv)
    assert np.corrcoef(sample(millimetres, uv), stored)[0, 1] > 0.95
    rising_upwards = -np.gradient(millimetres)[0]
    assert np.corrcoef(rising_upwards.ravel(), normals[..., 1].ravel())[0, 1] < -0.7
    with pytest.raises(MienError, match="has no detail"):
        studio.export(acted_result, tmp_path / "none", format="normals")


def test_make_up_lies_where_it_is_painted_and_is_shaded(shaded_result, tmp_path):
    paint = np.zeros((64, 64, 4), np.uint8)
    paint[:32] = 0, 0, 200, 255
    cv2.imwrite(str(tmp_path / "paint.png"), paint)
    with av.open(
        studio.export(
            shaded_result, tmp_path / "a.mp4", makeup=tmp_path / "paint.png", detail=False
        ).path
    ) as video:
        picture = next(video.decode(video=0)).to_ndarray(format="rgb24").astype(int)
    red = picture[..., 0] - picture[..., 1] > 60
    assert red[: len(red) // 2].mean() > 0.15
    assert not red[len(red) * 3 // 4 :].any()
    assert picture[red, 0].std() > 10
