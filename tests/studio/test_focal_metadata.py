"""What one camera's file says of its lens, and where the survey looks in a long take."""

import struct
from contextlib import closing

import av
import cv2
import numpy as np
import pytest

from studio.footage import open_footage, open_take
from studio.pipeline.runner import run_stages
from studio.pipeline.stage import Job
from studio.pipeline.stages import lens, survey
from studio.pipeline.surveying import survey_frames
from tests.studio.footage.clips import picture, write_video

KEY = "com.apple.quicktime.camera.focal_length.35mm_equivalent"


def box(kind, *parts):
    content = b"".join(parts)
    return struct.pack(">I4s", 8 + len(content), kind) + content


def with_track_metadata(path, kind, value):
    """As an iPhone has it: in the video track, with no version before the boxes."""
    keys = box(b"keys", struct.pack(">II", 0, 2), box(b"mdta", b"lens"), box(b"mdta", KEY.encode()))
    item = box(struct.pack(">I", 2), box(b"data", struct.pack(">II", kind, 0), value))
    meta = box(b"meta", box(b"hdlr", bytes(8), b"mdta", bytes(14)), keys, box(b"ilst", item))
    data = bytearray(write_video(path, range(2)).read_bytes())
    movie = data.rindex(b"moov") - 4
    track = data.index(b"trak", movie) - 4
    end = track + int.from_bytes(data[track : track + 4])
    for start in (movie, track):
        struct.pack_into(">I", data, start, int.from_bytes(data[start : start + 4]) + len(meta))
    path.write_bytes(data[:end] + meta + data[end:])
    return path


def photograph(folder, millimetres, order=">"):
    first = struct.pack(f"{order}IHHHIII", 8, 1, 0x8769, 4, 1, 26, 0)
    exif = struct.pack(f"{order}HHHIHHI", 1, 0xA405, 3, 1, millimetres, 0, 0)
    segment = b"Exif\0\0" + (b"MM\0*" if order == ">" else b"II*\0") + first + exif
    data = cv2.imencode(".jpg", picture(1))[1].tobytes()
    (folder / "phone").mkdir(parents=True)
    header = struct.pack(">HH", 0xFFE1, len(segment) + 2)
    (folder / "phone/0.jpg").write_bytes(data[:2] + header + segment + data[2:])
    return folder


def stated(take):
    with open_footage(take) as footage:
        return footage.equivalent_focals[0]


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        (1, b"26", 26),
        (1, b"50.50mm", 50.5),
        (21, b"\0\0\0\x18", 24),
        (23, struct.pack(">f", 13.5), 13.5),
        (1, b"wide", None),
    ],
)
def test_a_phones_video_gives_its_focal_length(tmp_path, kind, value, expected):
    assert stated(with_track_metadata(tmp_path / "a.mov", kind, value)) == expected


def test_a_video_that_ffmpeg_has_tagged_gives_it_too(tmp_path):
    with av.open(tmp_path / "a.mp4", "w", options={"movflags": "use_metadata_tags"}) as container:
        container.metadata[KEY] = "28"
        stream = container.add_stream("mpeg4", 30, width=64, height=48)
        container.mux(stream.encode(av.VideoFrame.from_ndarray(picture(0), "gray")))
        container.mux(stream.encode())
    assert stated(tmp_path / "a.mp4") == 28
    assert stated(write_video(tmp_path / "b.mp4", range(2))) is None


@pytest.mark.parametrize(
    ("millimetres", "order", "words", "pixels"),
    [
        (26, ">", "metadata, 26 mm", 48.1),
        (52, "<", "metadata, 52 mm", 96.1),
        (0, ">", "estim", 70.4),
    ],
)
def test_the_lens_is_a_photographs_own_if_it_names_one(tmp_path, millimetres, order, words, pixels):
    take = open_take(photograph(tmp_path / "take", millimetres, order))
    with closing(take.footage):
        result = run_stages((survey.STAGE, lens.STAGE), Job(take, range(1), 0), tmp_path / "r")
    assert words in result.warnings[0]
    assert result.rig.cameras[0].focal == pytest.approx(pixels, abs=0.1)


@pytest.mark.parametrize(
    ("seconds", "cameras", "early"), [(25, "a", 12), (25, "ab", 4), (9, "a", 10)]
)
def test_a_long_take_with_one_camera_is_surveyed_closely_at_first(
    tmp_path, seconds, cameras, early
):
    for name in cameras:
        write_video(tmp_path / f"{name}.mp4", range(10 * seconds), rate=10)
    with open_footage(tmp_path) as footage:
        frames = np.array(survey_frames(footage))
    assert ((frames <= 60).sum(), frames[-1]) == (early, 10 * seconds - 1)
