"""Pictures of several virtual people."""

from functools import cache

import cv2
import numpy as np

from studio.simulator.actor import VirtualActor
from studio.simulator.rig import virtual_rig

SIZE = (720, 300)


@cache
def portrait(bearded):
    """The virtual actor, or another with a beard and glasses."""
    (picture,) = VirtualActor(virtual_rig(1), seed=1 + bearded).film(0)
    if bearded:
        drawn = cv2.ellipse(picture.copy(), (320, 400), (95, 70), 0, 0, 360, 50, -1)
        for x in (262, 378):
            cv2.circle(drawn, (x, 190), 42, 30, 7)
        picture = cv2.addWeighted(picture, 0.4, drawn, 0.6, 0)
    return picture


def with_person(picture, x, scale, bearded=False):
    """With one more head, in front of the rest."""
    height, width = picture.shape
    affine = np.array([[scale, 0, x - 320 * scale], [0, scale, height / 2 - 240 * scale]])
    outline = cv2.ellipse(np.zeros((480, 640), np.uint8), (320, 240), (170, 235), 0, 0, 360, 1, -1)
    head, shown = (
        cv2.warpAffine(one, affine, (width, height)) for one in (portrait(bearded), outline)
    )
    return np.where(shown, head, picture)


def crowd(*people):
    """Each is an x, a scale and perhaps a beard, or None; the last is in front."""
    picture = np.full(SIZE[::-1], 45, np.uint8)
    for person in filter(None, people):
        picture = with_person(picture, *person)
    return picture


def write_clip(folder, pictures):
    """An uncalibrated take with one camera."""
    (folder / "phone").mkdir(parents=True)
    for frame, picture in enumerate(pictures):
        cv2.imwrite(str(folder / "phone" / f"{frame}.png"), picture)
    return folder
