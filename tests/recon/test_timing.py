"""Delays from landmarks, and pictures moved by a fraction of a frame."""

import numpy as np
import pytest

from recon.rig.delays import whole_delays
from recon.rig.retiming import retimed
from tests.sliding import SIZE, apart, slid


def landmarks_at(performance, model, seconds):
    """(f, c, 468, 2) with noise, for pictures taken at (f, c) `seconds`."""
    pixels = [
        [
            camera.project(model.landmarks.on(performance.face(time)))
            for camera, time in zip(performance.rig, times, strict=True)
        ]
        for times in seconds
    ]
    return np.random.default_rng(0).normal(pixels, 0.3)


@pytest.mark.parametrize("delays", [(0, 0, 0), (0, 3, -5)])
def test_whole_frames_of_delay_come_from_the_landmarks_despite_a_gap(performance, model, delays):
    pixels = landmarks_at(performance, model, np.add.outer(np.arange(45), delays) / 15)
    pixels[20:23, 1] = np.nan
    assert tuple(whole_delays(pixels)) == delays


def test_a_face_that_keeps_still_gives_no_delay(performance, model):
    assert not whole_delays(landmarks_at(performance, model, np.zeros((30, 3)))).any()


@pytest.mark.parametrize(
    ("path", "neighbours", "later"),
    [
        (lambda t: 4 * t, (1,), np.full(SIZE[1], 0.4)),
        (lambda t: 4 * t, (1,), np.full(SIZE[1], -0.4)),
        (lambda t: 2 * t + 3 * t**2, (-1, 1), np.full(SIZE[1], 0.5)),
        (lambda t: 4 * t, (-1, 1), np.linspace(-0.5, 0.5, SIZE[1])),
    ],
    ids=["between two", "before the first", "speeding up", "rolling shutter"],
)
def test_a_retimed_picture_shows_the_instant_that_was_asked_for(path, neighbours, later):
    found = retimed(slid(0), {time: slid(path(time)) for time in neighbours}, later)
    assert apart(found, slid(path(later))) < 0.15 * apart(slid(0), slid(path(later)))
