import re
import shutil
import subprocess

import cv2
import numpy as np
import pytest

from calibration import MienError, rigid
from calibration.boards.board import Board
from calibration.boards.finder import Finder, suggest_board
from calibration.boards.pdf import board_pdf
from calibration.survey import Survey
from studio.simulator.board import BoardWaving
from studio.simulator.rig import virtual_rig
from tests.calibration.sightings import CHARUCO, CHECKER

RIG = virtual_rig(1)


def filmed(board):
    scene = BoardWaving(RIG, board)
    corners = rigid.apply(scene.pose(0), np.pad(board.corners, ((0, 0), (0, 1))))
    return scene.film(0)[0], RIG.cameras[0].project(corners)


@pytest.mark.parametrize("text", ["checker:9x6:10", "charuco:4x5:54:40.5:4x4_1000"])
def test_a_description_reads_back(text):
    assert str(Board.parse(text.upper())) == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9x6", "Write checker:9x6:10"),
        ("checker:9x6:0.025", "in millimetres"),
        ("charuco:9x7:18:25:4x4_50", "smaller than a square"),
        ("charuco:9x7:25:18:9x9", "choose its dictionary"),
        ("charuco:12x12:25:18:4x4_50", "larger dictionary"),
    ],
)
def test_an_impossible_board_is_explained(text, cause):
    with pytest.raises(MienError, match=cause):
        Board.parse(text)


def test_our_drawing_is_opencvs():
    board = Board.parse("charuco:5x4:24:18:4x4_50")
    theirs = cv2.aruco.CharucoBoard((5, 4), 24, 18, board.words).generateImage((240, 192))
    np.testing.assert_array_equal(board.picture(2, 0), theirs)


@pytest.mark.parametrize("board", [CHARUCO, CHECKER], ids=str)
def test_corners_are_found_to_a_twentieth_of_a_pixel(board):
    image, truth = filmed(board)
    found = Finder(board).find(image)
    assert found.seen.mean() > 0.8
    errors = [np.linalg.norm(found.pixels[order] - truth, axis=1) for order in board.orders]
    assert min(map(np.nanmean, errors)) < 0.05


def test_a_large_picture_gives_the_same_corners():
    image, truth = filmed(CHARUCO)
    found = Finder(CHARUCO).find(cv2.resize(image, None, fx=6, fy=6, interpolation=cv2.INTER_CUBIC))
    assert np.nanmean(np.abs((found.pixels + 0.5) / 6 - 0.5 - truth)) < 0.05


def test_a_corner_under_a_thumb_is_left_out():
    image, truth = filmed(CHARUCO)
    cv2.circle(image, (truth[20] + 3).astype(int).tolist(), 7, 150, cv2.FILLED)
    seen = Finder(CHARUCO).find(image).seen
    assert seen[19:22].tolist() == [True, False, True]


def notes_on(board, images):
    survey = Survey(board, {"cam": images[0].shape[::-1]})
    for frame, image in enumerate(images):
        survey.add(frame, [Finder(board).find(image)])
    return " ".join(survey.solve().report.notes)


@pytest.fixture(scope="module")
def poses():
    scene = BoardWaving(RIG, CHARUCO)
    return [scene.film(0.6 * pose)[0] for pose in range(6)]


def test_an_inverted_board_is_found_and_said(poses):
    assert "inverted" in notes_on(CHARUCO, [255 - image for image in poses])
    assert notes_on(CHARUCO, poses) == ""


def test_the_mirrored_back_of_a_board_is_used_and_said(poses):
    scene = BoardWaving(RIG, CHARUCO)
    scene.sheet = scene.sheet[:, ::-1].copy()
    assert "both sides: 2 views" in notes_on(
        CHARUCO, [*poses, scene.film(6)[0], scene.film(6.6)[0]]
    )


def test_footage_that_is_all_mirrored_is_warned_of(poses):
    assert "left and right swapped" in notes_on(CHARUCO, [cv2.flip(image, 1) for image in poses])


@pytest.mark.parametrize("squares", [(7, 6), (8, 6)])
def test_the_layout_of_old_opencv_is_found_and_said(squares):
    board = Board(squares, 25, 18, "4x4_50")
    old = cv2.aruco.CharucoBoard(squares, 25, 18, board.words)
    old.setLegacyPattern(True)
    scene = BoardWaving(RIG, board)
    drawn = old.generateImage(scene.sheet.shape[::-1], marginSize=80)
    scene.sheet = cv2.GaussianBlur(0.1 + drawn.astype("f4") / 350, (0, 0), 2)
    assert "before 4.6" in notes_on(board, [scene.film(0.6 * pose)[0] for pose in range(6)])


@pytest.mark.parametrize(
    ("named", "shown"),
    [
        ("checker:9x7:20", "checker:8x6:20"),
        ("checker:6x5:20", "checker:8x6:20"),
        ("charuco:7x9:25:18:4x4_50", "charuco:9x7:25:18:4x4_50"),
        ("charuco:8x6:25:18:4x4_50", "charuco:9x7:25:18:4x4_50"),
        ("charuco:9x7:25:18:5x5_100", "charuco:9x7:25:18:4x4_1000"),
    ],
)
def test_a_miscounted_board_is_not_found_and_the_right_one_is_suggested(named, shown):
    image = filmed(Board.parse(shown))[0]
    assert Finder(Board.parse(named)).find(image) is None
    assert str(suggest_board(Board.parse(named), [image])) == shown


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="poppler is not installed")
def test_the_pdf_prints_at_true_size(tmp_path):
    document, paper = board_pdf(CHARUCO)
    (tmp_path / "board.pdf").write_bytes(document)
    command = ["pdftoppm", "-r", "127", "-gray", "-singlefile", "board.pdf", "page"]
    assert not subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stderr
    page = cv2.imread(str(tmp_path / "page.pgm"), cv2.IMREAD_GRAYSCALE)
    corners = Finder(CHARUCO).find(page).pixels / 5
    np.testing.assert_allclose(corners - corners.mean(0), CHARUCO.corners, atol=0.15)
    ruler = np.flatnonzero((page[-73:-69] < 200).any(0))
    assert (paper, round(np.ptp(ruler) / 5)) == ("A4", 100)


def test_a_board_too_large_for_the_paper_is_refused():
    with pytest.raises(MienError, match=re.escape("more than A4")):
        board_pdf(Board.parse("checker:9x6:40"), "a4")
