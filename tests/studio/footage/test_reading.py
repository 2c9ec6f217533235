import threading

import av
import numpy as np
import pytest

from calibration import MienError
from studio.footage import open_footage
from tests.studio.footage.clips import number_of, picture, write_image, write_images, write_video

FORMATS = [
    ("a.mp4", "libx264"),
    ("a.mkv", "libx264"),
    ("a.ts", "libx264"),
    ("a.avi", "libx264"),
    ("a.avi", "mpeg4"),
    ("a.avi", "mjpeg"),
    ("a.nut", "ffv1"),
]


def cut_inside_packet(path, index):
    with av.open(path) as container:
        packet = list(container.demux())[index]
    path.write_bytes(path.read_bytes()[: packet.pos + packet.size // 2])


@pytest.mark.parametrize(("name", "codec"), FORMATS)
def test_seeking_gives_the_same_pictures_as_streaming(tmp_path, name, codec):
    with open_footage(write_video(tmp_path / name, range(60), codec=codec)) as footage:
        streamed = [frame.images[0] for frame in footage.frames()]
        assert [number_of(image) for image in streamed] == [*range(60)]
        for index in [59, 59, 0, *np.random.default_rng(0).permutation(60)[:25]]:
            np.testing.assert_array_equal(footage.frame(index).images[0], streamed[index])
        tail = [(frame.index, number_of(frame.images[0])) for frame in footage.frames(57, 99)]
        assert tail == [(57, 57), (58, 58), (59, 59)]


def test_seeking_finds_the_same_gaps_as_streaming(tmp_path):
    kept = [*range(18), *range(33, 50)]
    write_video(tmp_path / "a.mp4", kept)
    write_video(tmp_path / "b.mp4", range(50))
    with open_footage(tmp_path) as footage:
        for index in (49, 32, 33, 18, 17, 25, 0, 30):
            assert number_of(footage.frame(index).images[0]) == (index if index in kept else None)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "libx264"), ("a.mkv", "libx264"), ("a.avi", "mjpeg")]
)
def test_a_truncated_video_is_readable_up_to_the_cut_and_then_named(tmp_path, name, codec):
    cut_inside_packet(write_video(tmp_path / name, range(60), codec=codec), 40)
    with open_footage(tmp_path) as footage:
        assert f"{name} is cut short" in footage.notes[0]
        frames = footage.frames()
        assert [number_of(next(frames).images[0]) for _ in range(40)] == [*range(40)]
        with pytest.raises(MienError, match=f"frame 40 of a: .*{name} is cut short.*--frames 0:40"):
            next(frames)
        with pytest.raises(MienError, match=name):
            footage.frame(55)
        assert number_of(footage.frame(39).images[0]) == 39


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
@pytest.mark.parametrize("cut", [22, 23, 26])
def test_a_cut_among_reordered_frames_never_gives_a_wrong_picture(tmp_path, name, cut):
    cut_inside_packet(write_video(tmp_path / name, range(40)), cut)
    seen = []
    with open_footage(tmp_path) as footage, pytest.raises(MienError, match="cut short"):
        seen.extend(number_of(frame.images[0]) for frame in footage.frames())
    assert seen == [*range(len(seen))]
    assert cut - 2 <= len(seen) <= cut


def test_a_video_that_lost_its_index_is_refused_by_name(tmp_path):
    cut_inside_packet(write_video(tmp_path / "a.mov", range(20)), 10)
    with pytest.raises(MienError, match=r"a\.mov cannot be opened: its index is missing"):
        open_footage(tmp_path)


@pytest.mark.parametrize("name", ["a.mp4", "a.png"])
@pytest.mark.parametrize("content", [b"", b"These are my notes on the take."])
def test_a_file_that_holds_no_pictures_is_refused_by_name(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(MienError, match=f"{name}.*Copy it again"):
        open_footage(tmp_path)


def test_a_damaged_image_spoils_only_its_own_frame(tmp_path):
    write_images(tmp_path / "a", range(3))
    (tmp_path / "a/img_1.png").write_bytes(b"\x89PNG")
    with open_footage(tmp_path) as footage:
        with pytest.raises(MienError, match=r"img_1\.png is damaged"):
            footage.frame(1)
        assert number_of(footage.frame(2).images[0]) == 2


def test_an_image_of_another_size_is_refused_by_name(tmp_path):
    write_images(tmp_path / "a", [0])
    write_image(tmp_path / "a/img_1.png", picture(1, (32, 24)))
    with open_footage(tmp_path) as footage, pytest.raises(MienError, match=r"img_1\.png is 32×24"):
        list(footage.frames())


@pytest.mark.parametrize("index", [-1, 3])
def test_a_frame_outside_the_take_is_refused_with_the_range(tmp_path, index):
    write_images(tmp_path / "a", range(3))
    with open_footage(tmp_path) as footage, pytest.raises(MienError, match="from 0 to 2"):
        footage.frame(index)


def test_closing_ends_the_threads_of_an_unfinished_stream(tmp_path):
    before = set(threading.enumerate())
    with open_footage(write_video(tmp_path / "a.mp4", range(20))) as footage:
        frames = footage.frames()
        next(frames)
        assert set(threading.enumerate()) - before
    assert not set(threading.enumerate()) - before
