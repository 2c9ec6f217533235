"""Skin, contours and hidden landmarks, in pictures that are drawn around the average face."""

import cv2
import numpy as np
import pytest

from recon.landmarks import layout
from recon.observation.contours import along_edges, find_contours
from recon.observation.observer import Observer
from recon.observation.occlusion import LandmarkVisibility
from recon.observation.skin import fill_in, segment_skin
from recon.views import Views, cut_views
from studio.simulator.rig import virtual_rig

PIXEL, SIZE = 0.5, (400, 520)
CHEEK, FOREHEAD, MOUTH = 425, 151, 13
# Of the skin, and of something in front of it.
COLOURS = {
    "pale": ((225, 180, 155), (50, 35, 25)),
    "dark": ((70, 44, 32), (15, 14, 14)),
    "dark, behind blue": ((70, 44, 32), (35, 60, 110)),
    "grey": ((150, 150, 150), (50, 50, 50)),
    "dark grey": ((55, 55, 55), (190, 190, 190)),
}


def marks_of(model, **weights):
    """(468, 2) in a picture from straight ahead."""
    face = model.mean + sum(
        weight * model.expressions[model.expression_names.index(name)]
        for name, weight in weights.items()
    )
    return model.landmarks.on(face)[:, :2] * [1, -1] / PIXEL + np.divide(SIZE, 2)


def blank():
    return np.zeros(SIZE[::-1], np.uint8)


def polygon(points):
    return cv2.fillPoly(blank(), [np.rint(points).astype(np.int32)], 1) > 0


def disc(centre, millimetres):
    return cv2.circle(blank(), np.rint(centre).astype(int), round(millimetres / PIXEL), 1, -1) > 0


def painted(skin, *layers):
    """Skin that is half as bright on one side as on the other, under (mask, colour) layers."""
    picture = np.full((*SIZE[::-1], 3), skin, float)
    for mask, colour in layers:
        picture[mask] = colour
    picture *= np.linspace(0.55, 1.1, SIZE[0])[:, None]
    picture += np.random.default_rng(0).normal(0, 1, (*SIZE[::-1], 1))
    return picture.clip(0, 255).astype(np.uint8)


def segmented(picture, marks):
    edges = along_edges(marks[None])[0]
    openings = np.concatenate([edges[::2], edges[1::2, ::-1]], axis=1)
    return segment_skin(picture, marks, np.ones(layout.COUNT, bool), openings, PIXEL)


@pytest.mark.parametrize("name", COLOURS)
def test_any_skin_is_told_from_what_covers_it_although_it_is_unevenly_lit(model, name):
    marks, (skin, other) = marks_of(model), COLOURS[name]
    mask = segmented(painted(skin, (disc(marks[FOREHEAD], 12), other)), marks)
    features = np.any([disc(mark, 6) for mark in marks[layout.FEATURES]], axis=0)
    clear = polygon(marks[layout.OUTLINE]) & ~features & ~disc(marks[FOREHEAD], 16)
    assert (mask.bare[clear] > 0).mean() > 0.98
    assert (mask.attached[clear] > 0).mean() > 0.98
    assert not mask.bare[disc(marks[FOREHEAD], 10)].any()
    assert not mask.attached[disc(marks[FOREHEAD], 7)].any()


def test_brows_tell_motion_but_not_depth_and_a_mole_tells_both(model):
    marks, (skin, hair) = marks_of(model), COLOURS["pale"]
    brow, mole = polygon(marks[layout.BROWS[0]]), disc(marks[280], 2)
    mask = segmented(painted(skin, (brow | mole, hair)), marks)
    assert mask.attached[brow | mole].all()
    assert not mask.bare[brow].any()
    assert mask.bare[mole].all()


def test_the_inside_of_the_mouth_is_never_skin_even_in_the_skins_colour(model):
    marks = marks_of(model, jawOpen=0.5)
    mask, tongue = segmented(painted(COLOURS["pale"][0]), marks), disc(marks[[13, 14]].mean(0), 4)
    assert not (mask.bare | mask.attached)[tongue].any()
    assert mask.attached[disc(marks[[14, 17]].mean(0), 1)].all()


def test_an_occluder_is_filled_in_with_the_smooth_skin_around_it():
    covered = disc((200, 260), 15)
    grey = np.where(covered, np.random.default_rng(0).uniform(0, 60, covered.shape), 150)
    grey[20, 20] = 90
    fill_in(filled := grey.astype(np.float32), 255 * ~disc((200, 260), 16) * np.uint8(1))
    np.testing.assert_allclose(filled[covered], 150, atol=3)
    assert filled[20, 20] == pytest.approx(90)


def contours_in(picture, marks):
    views = Views((), picture[None, ..., 1], picture[None], np.zeros((1, 4)), PIXEL)
    return find_contours(views, marks[None], np.ones((1, layout.COUNT)))


def with_openings(marks, which=(0, 1, 2)):
    """Dark eyes and mouth with soft edges, drawn eight times as large to place them exactly."""
    edges, large = along_edges(marks[None])[0], np.zeros(np.multiply(SIZE[::-1], 8), np.uint8)
    for opening in which:
        outline = np.r_[edges[2 * opening], edges[2 * opening + 1, ::-1]]
        cv2.fillPoly(large, [np.rint(8 * outline + 3.5).astype(np.int32)], 255)
    inside = cv2.GaussianBlur(cv2.resize(large, SIZE, interpolation=cv2.INTER_AREA), (0, 0), 0.6)
    return (painted(COLOURS["pale"][0]) * (1 - 0.6 / 255 * inside[..., None])).astype(np.uint8)


@pytest.mark.parametrize("shift", [-1.5, 1.5])
def test_contours_move_from_the_networks_place_onto_the_pictures_edge(model, shift):
    marks = marks_of(model, jawOpen=0.4)
    found = contours_in(with_openings(marks), marks + np.array([0, shift]))
    misses = ((found.pixels - along_edges(marks[None])) * found.normals).sum(-1)[0, :, 4:-4]
    assert np.abs(misses).mean(1).max() < 0.5 * abs(shift)
    assert found.contrast[0, :, 4:-4].min() > 0.5


def test_contours_stay_the_networks_where_the_picture_shows_no_edge(model):
    marks = marks_of(model, jawOpen=0.4)
    found = contours_in(painted(COLOURS["pale"][0]), marks)
    assert np.abs(found.pixels - along_edges(marks[None])).max() < 0.1
    assert found.contrast.max() < 0.1


def test_lips_that_the_network_parts_are_shut_where_the_picture_shows_only_a_crease(model):
    marks = marks_of(model)
    middle = (marks[layout.UPPER_LIP] + marks[layout.LOWER_LIP]) / 2
    marks[layout.UPPER_LIP], marks[layout.LOWER_LIP] = (
        middle - [0, 0.5],
        middle + np.array([0, 0.5]),
    )
    picture = with_openings(marks)
    marks[layout.UPPER_LIP], marks[layout.LOWER_LIP] = (
        middle - [0, 1.5],
        middle + np.array([0, 1.5]),
    )
    assert contours_in(picture, marks).gaps[0, 2, 4:-4].max() * PIXEL < 0.5


def test_landmarks_are_hidden_around_an_opening_that_shows_no_edge(model):
    marks, visibility = (
        marks_of(model, jawOpen=0.4),
        LandmarkVisibility(model.landmarks.on(model.mean)),
    )
    plain, covered = (
        visibility.by_contrast(contours_in(with_openings(marks, which), marks))[0]
        for which in ((0, 1, 2), (0, 1))
    )
    assert plain.min() == 1
    assert covered[layout.LIP_OUTLINE].max() == 0
    assert covered[np.r_[layout.LEFT_EYE, layout.RIGHT_EYE]].min() == 1


def test_a_view_is_outvoted_only_where_its_landmarks_miss_the_others(model):
    points = model.landmarks.on(model.mean)
    views = cut_views(virtual_rig(3).cameras, [None] * 3, model.mean, PIXEL)
    pixels = views.project(points)[..., :2]
    pixels[2, np.linalg.norm(points - points[MOUTH], axis=1) < 45, 1] += 6 / PIXEL
    visible = LandmarkVisibility(points).by_agreement(views, pixels, np.ones(3, bool))
    assert visible[2, layout.LIP_OUTLINE].max() == 0
    assert visible[2, layout.LEFT_EYE].min() == visible[:2].min() == 1


def test_a_hand_over_the_mouth_in_one_camera_silences_that_cameras_lips(performance, model):
    face, pictures = performance.face(0.95).astype("f4"), performance.film(0.95)
    x, y = performance.rig["cam0"].project(model.landmarks.on(face)[MOUTH]).astype(int)
    pictures[0][y - 25 : y + 55, x - 65 : x + 65] = 150
    observer = Observer(model, performance.rig.cameras, 0.56)
    weights = observer.observe(pictures, observer.roi(face)).weights
    assert weights[0, layout.LIP_OUTLINE].mean() < 0.1
    assert weights[1:, layout.LIP_OUTLINE].mean() > 0.5
    assert weights[0, layout.RIGHT_EYE].mean() > 0.5
