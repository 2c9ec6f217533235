"""Compositing, on photos that are painted straight onto the UV map."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from calibration import rigid
from recon.atlas import texel_places
from recon.methods.mono.identity import plain_camera
from recon.texture.chart import Chart
from recon.texture.choosing import Candidate, choose_frames, supported_size
from recon.texture.compositing import composite
from recon.texture.photos import Photo

SKIN = np.array([170.0, 122, 104])


@pytest.fixture(scope="module")
def chart(model):
    return Chart(model)


@pytest.fixture(scope="module")
def marks(model, chart):
    return np.rint(texel_places(model.landmarks.on(model.uv), chart.size)).astype(int)


@pytest.fixture
def skin(chart):
    pores = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(chart.size,) * 2), (0, 0), 1.2)
    return SKIN * (1 + 0.02 * pores / pores.std())[..., None]


def photo(chart, picture, shown=1.0):
    places = np.dstack(np.mgrid[: chart.size, : chart.size][::-1]).astype("f4")
    weights = (chart.covered * shown).astype("f4")
    image = picture.round().clip(0, 255).astype("u1")
    return Photo(image, chart.step, places, weights, np.zeros_like(chart.covered))


def texture(chart, *photos):
    return composite(chart, photos, chart.size, np.ones(3)).astype(float)


def around(picture, place, reach=3):
    x, y = place
    return picture[y - reach : y + reach + 1, x - reach : x + reach + 1]


def spot(chart, place, sigma):
    y, x = np.mgrid[: chart.size, : chart.size]
    return np.exp(-((x - place[0]) ** 2 + (y - place[1]) ** 2) / (2 * sigma**2))[..., None]


def likeness(one, other, place):
    return np.corrcoef([around(p, place, 15)[..., 1].ravel() for p in (one, other)])[0, 1]


def test_a_frame_that_is_tracked_two_millimetres_off_leaves_no_ghost(chart, marks, skin):
    skin *= 1 - 0.4 * spot(chart, marks[50], 1.2)
    made = texture(chart, photo(chart, skin), photo(chart, np.roll(skin, 3, 1), 0.98))
    assert around(made, marks[50])[..., 1].min() < 0.68 * SKIN[1]
    assert likeness(made, skin, marks[280]) > 0.9


def test_detail_comes_from_the_sharp_frame(chart, marks, skin):
    made = texture(chart, photo(chart, cv2.GaussianBlur(skin, (0, 0), 2)), photo(chart, skin, 0.95))
    assert (
        around(made, marks[50], 15)[..., 1].std() > 0.75 * around(skin, marks[50], 15)[..., 1].std()
    )


def test_photos_of_different_exposure_join_without_a_seam(chart, marks, skin):
    x = np.arange(chart.size) - chart.size / 2
    made = texture(chart, photo(chart, 0.8 * skin, x < 30), photo(chart, 1.25 * skin, x > -30))
    right, left = (around(made, marks[k], 8).mean() for k in (50, 280))
    assert right == pytest.approx(left, rel=0.04)


def test_a_highlight_is_taken_off_and_skin_that_is_only_well_lit_is_not(chart, marks, skin):
    linear = (skin / 255) ** 2.2 * (1 + 0.5 * spot(chart, marks[280], 6))
    lit = 255 * (linear + 0.2 * spot(chart, marks[50], 6)) ** (1 / 2.2)
    made = texture(chart, photo(chart, lit))
    before, after = (around(one, marks[50]).mean((0, 1)) - SKIN for one in (lit, made))
    assert np.abs(after).max() < 0.3 * before.max()
    assert around(made, marks[280]).mean() == pytest.approx(around(lit, marks[280]).mean(), abs=2)


def test_hair_and_a_collar_give_way_to_skin_and_brows_stay(chart, marks, skin):
    hairline, collar = marks[10, 1], chart.size - 60
    strands = np.random.default_rng(1).uniform(0.75, 1.15, (1, chart.size, 1))
    skin[:hairline] = SKIN * strands  # of the skin's own colour
    skin[collar:] = 140, 140, 150
    cv2.line(skin, marks[105].tolist(), marks[107].tolist(), (70, 50, 40), 5)
    made = texture(chart, photo(chart, skin))
    assert np.abs(made[:hairline] - SKIN).max() < 14
    assert np.abs(made[collar:] - SKIN).max() < 14
    assert around(made, marks[66], 1)[..., 0].min() < 90


def test_spectacles_are_left_out_but_the_same_lines_without_a_bridge_are_creases(
    chart, marks, skin
):
    lenses = [(marks[a] + marks[b]) // 2 + [0, 8] for a, b in ((33, 133), (263, 362))]
    for centre in lenses:
        cv2.circle(skin, centre.tolist(), 26, (0.75 * SKIN).tolist(), 2)
    rim = lenses[0] + [0, 26]
    assert around(texture(chart, photo(chart, skin)), rim)[..., 0].min() < 0.85 * SKIN[0]
    cv2.line(
        skin, (marks[168] - [20, 0]).tolist(), (marks[168] + [20, 0]).tolist(), (90, 80, 70), 2
    )
    made = texture(chart, photo(chart, skin))
    assert min(around(made, place)[..., 0].min() for place in (rim, marks[168])) > 0.92 * SKIN[0]


def test_there_is_no_texture_if_no_photo_shows_the_cheeks(chart, skin):
    assert composite(chart, [photo(chart, skin, chart.neck)], 64, np.ones(3)) is None


def test_frames_are_chosen_calm_still_and_sure_and_to_see_both_sides(model):
    def frame(degrees):
        turn = Rotation.from_euler("y", degrees, degrees=True).as_matrix()
        return Candidate(model.mean, rigid.compose(turn, np.array([0, 0, -600])), 1.0, 0.0)

    front, camera = frame(0), plain_camera("", (640, 480))
    poor = [
        replace(front, vertices=model.mean + model.expressions[:40].sum(0)),
        replace(front, confidence=0.2),
        replace(front, speed=5.0),
    ]
    chosen = choose_frames(
        model, model.mean, [camera], [*poor, front, front, frame(40), frame(-40)]
    )
    assert set(chosen[:3]) == {3, 5, 6}
    assert min(chosen) == 3


@pytest.mark.parametrize(("width", "side"), [(640, 1024), (1920, 2048), (3840, 4096), (9000, 4096)])
def test_the_size_follows_the_sharpest_camera(model, width, side):
    cameras = [plain_camera("", (one, one * 9 // 16), 1.0) for one in (320, width)]
    assert supported_size(model, model.mean - [0, 0, 650], cameras) == side
