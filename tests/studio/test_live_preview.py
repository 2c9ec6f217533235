"""The gaze in the live preview."""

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
