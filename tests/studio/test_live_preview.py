"""The live preview: its gaze, and finding landmarks a frame ahead."""

import threading
from contextlib import closing

import cv2
import numpy as np

from recon.landmarks import layout
from recon.landmarks.search import find_landmarks
from studio.live.livelink import SHAPES
from studio.live.preview import Preview


def looking_aside(picture, pixels):
    """With each iris moved to the right of the picture, which is the actor's left."""
    marks, eyes = find_landmarks(picture, quick=True), np.zeros_like(picture)
    cv2.fillPoly(eyes, [marks[ring].round().astype(np.int32) for ring in layout.OPENINGS[:2]], 1)
    return np.where(eyes, np.roll(picture, pixels, axis=1), picture)


def test_the_gaze_follows_the_irises_and_is_sent(performance, model):
    ahead = performance.film(0)[1]
    with closing(Preview(model)) as preview:
        first, aside = preview.see(ahead), preview.see(looking_aside(ahead, 6))
    assert np.abs(np.degrees(first.face.gaze)).max() < 4
    assert np.degrees(aside.face.gaze[:, 0]).min() > 5
    assert aside.values[SHAPES.index("EyeLookOutLeft")] > 0.15
    assert aside.values[SHAPES.index("EyeLookInRight")] > 0.15


def test_looking_ahead_tracks_the_same_faces_and_leaves_no_thread(performance, model):
    frames = [(performance.film(seconds)[1], seconds) for seconds in (0, 0.1, 0.2, 0.3)]
    with closing(Preview(model)) as preview:
        expected = [preview.see(image).face.vertices for image, _ in frames[:2]]
    with closing(Preview(model)) as preview, closing(preview.watch(frames)) as watched:
        for vertices, frame in zip(expected, frames[:2], strict=True):
            shown, seen = next(watched)
            assert shown is frame
            np.testing.assert_allclose(seen.face.vertices, vertices, atol=1e-3)
    assert "live landmarks" not in [thread.name for thread in threading.enumerate()]
