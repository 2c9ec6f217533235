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
from studio.exporters.animation import Animation
from studio.models.trained import read_ferns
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


def test_the_built_in_regressor_finds_them_too(shaded_result, wrinkled, wrinkled_take, tmp_path):
    result = studio.reconstruct(
        wrinkled_take, shutil.copytree(shaded_result.path, tmp_path / "r"), detail="wrinkles"
    )
    true, found, _ = forehead(result, wrinkled)
    assert np.corrcoef(true, found)[0, 1] > 0.5


def test_resumed_detail_is_the_very_same(shaded_result, wrinkled_take, tmp_path):
    result = studio.open_result(shutil.copytree(shaded_result.path, tmp_path / "r"))
    result.output("detail").drop_frame(LAST)
    with pytest.raises(MienError, match="--no-detail"):
        studio.export(result, tmp_path / "face.npz")
    studio.reconstruct(wrinkled_take, result.path, detail="shading")
    np.testing.assert_array_equal(
        *(Animation(one, ()).displacement(LAST) for one in (result, shaded_result))
    )


def test_a_regressor_is_trained_from_a_refined_result(
    mien, shaded_result, acted_result, tmp_path, monkeypatch
):
    monkeypatch.setattr("studio.models.training.FERNS", 5)
    assert mien("model", "wrinkles", shaded_result.path, "--out", tmp_path / "own.npz")[0] == 0
    assert len(read_ferns(tmp_path / "own.npz").pairs) == 5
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
