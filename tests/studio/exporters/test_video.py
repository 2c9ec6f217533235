import av
import numpy as np
import pytest

from calibration.errors import MienError
from recon.mesh.topology import edges
from studio import export
from studio.exporters.overlay import Overlay, RegionOfInterest
from tests.studio.pipeline.toy import SIZE, camera_at, sheet

BLACK = np.zeros((*SIZE[::-1], 3), np.uint8)


def decode(path):
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        pictures = [frame.to_ndarray(format="bgr24") for frame in container.decode(stream)]
        return pictures, stream.codec_context.name, stream.average_rate


def footage_colour(picture):
    return np.median(picture[:, : picture.shape[1] // 2], axis=(0, 1))


def draw(camera, image=BLACK, lost=False):
    mesh = sheet()
    roi = RegionOfInterest.around(camera, [mesh["vertices"]], np.eye(4))
    picture = Overlay(roi, mesh["triangles"], edges(mesh["quads"])[0]).draw(
        0, image, mesh["vertices"], lost
    )
    assert picture.shape[1::-1] == roi.picture_size
    return roi, picture


def test_the_video_shows_the_frontal_cameras_own_frames_at_the_takes_rate(toy, tmp_path):
    result = toy.run(frames=range(2, 4))
    pictures, codec, rate = decode(export(result, tmp_path / "face.mp4").path)
    assert (codec, rate) == ("h264", result.frame_rate)
    colours = [footage_colour(picture) for picture in pictures]
    np.testing.assert_allclose(colours, [[150, 0, 0], [175, 0, 0]], atol=6)


def test_another_camera_can_be_chosen(toy, tmp_path):
    export(toy.run(frames=range(1)), tmp_path / "face.mp4", camera="askew")
    (picture,), _, _ = decode(tmp_path / "face.mp4")
    np.testing.assert_allclose(footage_colour(picture), [0, 0, 100], atol=6)


def test_quad_edges_are_drawn_but_not_their_diagonals():
    roi, picture = draw(camera_at("front", 0))
    corners = sheet()["vertices"][sheet()["quads"][4]]
    for point, drawn in ((corners[:2].mean(0), True), (corners.mean(0), False)):
        x, y = np.rint(roi.camera.project(point)).astype(int)
        assert (picture[y, x, 1] > 30) == drawn
        assert picture[y, x + roi.camera.size[0]].min() > 100


def test_edges_that_face_away_are_not_drawn():
    roi, picture = draw(camera_at("behind", 180))
    assert not picture[100:, : roi.camera.size[0]].any()


@pytest.mark.parametrize("roll", [0, 90, 180, 270])
def test_the_face_is_upright_however_the_camera_is_mounted(roll):
    camera, image = camera_at("rolled", 0, roll), BLACK.copy()
    x, y = np.rint(camera.project(np.array([0, 35.0, 0]))).astype(int)
    image[y, x] = (0, 0, 255)
    roi, picture = draw(camera, image)
    rows, _ = np.nonzero((picture[..., 2] > 150) & (picture[..., 0] < 50))
    assert rows.mean() < roi.picture_size[1] / 3


def test_a_lost_frame_is_labelled_in_red_even_without_a_picture():
    def red_in_corner(lost):
        corner = draw(camera_at("front", 0), None, lost)[1][44:76, 8:60]
        return ((corner[..., 0] > 200) & (corner[..., 2] < 100)).any()

    assert red_in_corner(lost=True)
    assert not red_in_corner(lost=False)


def test_a_camera_that_misses_the_face_is_refused():
    with pytest.raises(MienError, match="does not see the face"):
        RegionOfInterest.around(
            camera_at("front", 0), [sheet()["vertices"] + [900, 0, 0]], np.eye(4)
        )
