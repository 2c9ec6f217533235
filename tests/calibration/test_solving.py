from dataclasses import replace

import numpy as np
import pytest

from calibration import MienError, Rig
from calibration.boards.board import Board
from calibration.solving import bundle, selection
from calibration.solving.chain import place_boards
from calibration.survey import Survey
from studio.rigs.calibrating import check_on_board
from studio.simulator.rig import virtual_rig
from tests.calibration.sightings import CHARUCO, CHECKER, alter, bumped, survey_of, volume_error

RIG = virtual_rig(4)


def test_the_jacobian_matches_finite_differences():
    observations, estimate, _ = place_boards(
        survey_of(RIG, count=1).observations([0], set()), RIG.cameras
    )
    slopes = bundle.jacobians(observations, estimate)[1]
    for column, place in enumerate(np.r_[15:30, 60:69]):
        step = 1e-6 * np.eye(69)[place]
        ahead, behind = (
            bundle.residuals(observations, estimate.stepped(s[:63], s[None, 63:]))[1]
            for s in (step, -step)
        )
        np.testing.assert_allclose(slopes[..., column], (ahead - behind) / 2e-6, atol=1e-3)


@pytest.mark.parametrize("count", [2, 16])
def test_a_rig_is_recovered_from_noisy_corners(count):
    truth = virtual_rig(count)
    found = survey_of(truth).solve()
    assert volume_error(found.rig, truth) < 0.03
    assert found.report.grade == "good"
    assert found.report.held_out_error == pytest.approx(0.05 * 2**0.5, rel=0.1)


def test_one_camera_alone_gets_its_lens_within_the_stated_uncertainty():
    truth = virtual_rig(1)
    report = survey_of(truth).solve().report
    (camera,) = report.cameras
    assert abs(camera.focal - truth.cameras[0].focal) < 3 * camera.focal_uncertainty < 5
    assert report.length_error is None


def test_a_lens_gets_only_the_terms_that_it_has():
    rich = replace(RIG.cameras[1], distortion=np.array([-0.3, 2.0, 0.004, -0.003, 0]))
    report = survey_of(Rig((RIG.cameras[0], rich))).solve().report
    assert [one.lens_terms for one in report.cameras] == [("k1",), ("k1", "k2", "p1", "p2")]


def test_lenses_from_an_earlier_calibration_are_kept_exactly():
    found = survey_of(RIG, count=5).solve(dict(zip(RIG.names, RIG, strict=True)))
    np.testing.assert_array_equal(found.rig["cam2"].matrix, RIG["cam2"].matrix)
    assert volume_error(found.rig, RIG) < 0.02


@pytest.mark.parametrize("board", [CHECKER, Board.parse("checker:6x6:25")], ids=str)
def test_corners_that_come_reversed_in_some_views_are_put_in_order(board):
    survey, random = survey_of(RIG, board), np.random.default_rng(1)
    for frame, instant in list(survey.instants.items()):
        for camera, one in enumerate(instant):
            alter(survey, frame, camera, pixels=one.pixels[random.choice(board.orders)])
    found = survey.solve()
    assert volume_error(found.rig, RIG) < 0.03
    assert [one.views for one in found.report.cameras] == [24] * 4


def test_cameras_that_overlap_only_in_a_chain_are_linked():
    found = survey_of(RIG, count=45, sees=lambda f, camera: camera - f % 3 in (0, 1)).solve()
    assert volume_error(found.rig, RIG) < 0.04
    assert [(one.first, one.views) for one in found.report.overlaps] == [
        (n, 15) for n in RIG.names[:3]
    ]


def test_a_gap_in_the_chain_is_named_with_what_to_record():
    survey = survey_of(RIG, sees=lambda frame, camera: frame == 0 or (camera == 3) == (frame % 2))
    with pytest.raises(MienError, match=r"cam3 saw .* in 1 of the 3 views.* both cam3 and cam"):
        survey.solve()


def test_a_camera_that_never_saw_the_board_is_named():
    with pytest.raises(MienError, match="cam1 never saw the board"):
        survey_of(RIG, sees=lambda _, camera: camera != 1).solve()


@pytest.mark.parametrize("board", [CHARUCO, CHECKER], ids=str)
def test_a_camera_that_mirrors_its_picture_is_named(board):
    survey = survey_of(RIG, board)
    for frame, instant in list(survey.instants.items()):
        pixels = [639, 0] + instant[2].pixels * [-1, 1]
        if not board.dictionary:
            pixels = pixels.reshape(6, 8, 2)[:, ::-1].reshape(-1, 2)
        alter(survey, frame, 2, pixels=pixels)
    with pytest.raises(MienError, match=r"cam2 mirrors its picture.*--cameras cam0,cam1,cam3"):
        survey.solve()


def test_footage_that_is_out_of_step_is_not_calibrated():
    survey = survey_of(RIG)
    late = [instant[3].pixels for instant in survey.instants.values()]
    for frame in range(24):
        alter(survey, frame, 3, pixels=late[frame - 1])
    with pytest.raises(MienError, match=r"cam3 and cam\d .* in step"):
        survey.solve()


def test_wrong_blurred_and_dropped_views_are_left_out_and_listed():
    survey = survey_of(RIG)
    alter(survey, 3, 1, pixels=np.add(survey.instants[3][1].pixels, 6))
    alter(survey, 5, 1, blur=9.0)
    survey.dropped.add(7)
    found = survey.solve()
    listed = {"blurred": (5,), "at odds with the rest": (3,), "by the operator": (7,)}
    assert found.report.cameras[1].rejected == listed
    assert volume_error(found.rig, RIG) < 0.03


def test_a_low_error_does_not_hide_a_board_that_was_never_tilted():
    report = survey_of(virtual_rig(1), tilt=0.7).solve().report
    assert report.error < 0.1
    assert report.grade == "poor"
    assert "tilted by 30°" in report.advice[0]


def test_the_world_is_upright_whatever_the_boards_pose_and_sizes_may_differ():
    truth = Rig((RIG.cameras[0].resized((1920, 1440)), *RIG.cameras[1:]))
    rig = survey_of(truth).solve().rig
    assert [camera.size[0] for camera in rig] == [1920, 640, 640, 640]
    assert all(camera.rotation[1, 1] < -0.95 and camera.centre[2] > 400 for camera in rig)
    assert volume_error(rig, truth) < 0.03


def test_long_footage_is_thinned_to_its_different_poses():
    poses = survey_of(RIG, count=10).instants
    footage = {frame: poses[frame // 50] for frame in range(500)}
    chosen = selection.well_spread(CHARUCO, [camera.size for camera in RIG], footage)
    assert [frame // 50 for frame in chosen] == list(range(10))


def test_a_wizard_is_told_what_is_new_and_what_is_missing():
    full = survey_of(RIG)
    survey = Survey(CHARUCO, full.sizes)
    assert "where the face will be" in survey.hint()
    survey.add(0, [*full.instants[0][:3], None])
    assert not survey.is_new([*full.instants[0][:3], None])
    assert survey.is_new(full.instants[1])
    assert survey.is_steady(full.instants[0], full.instants[0])
    assert not survey.is_steady(full.instants[0], full.instants[1])
    assert "cam3" in survey.hint()
    assert full.hint() is None


def test_a_check_names_the_bumped_camera_and_passes_a_sound_rig():
    assert check_on_board(RIG, survey_of(RIG, CHECKER, 4)).holds
    check = check_on_board(RIG, survey_of(bumped(RIG, "cam1", 0.1), CHECKER, 4))
    assert (check.holds, check.bumped) == (False, ("cam1",))
    assert check.errors["cam1"] == pytest.approx(np.radians(0.1) * RIG["cam1"].focal, rel=0.1)


def test_of_two_cameras_that_disagree_neither_is_blamed():
    pair = virtual_rig(2)
    check = check_on_board(pair, survey_of(bumped(pair, "cam1", 0.2), count=4))
    assert (check.holds, check.bumped) == (False, ())
