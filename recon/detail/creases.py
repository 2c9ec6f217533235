"""Finding the creases in one picture of the skin."""

from dataclasses import dataclass

import cv2
import numpy as np

from recon.atlas import Atlas, blurred
from recon.detail import tuning
from recon.detail.skin import Skin
from recon.detail.zones import Zones


@dataclass(frozen=True)
class Lines:
    """The dark lines in a picture. All are float32, and the last three are from 0 to 1.

    Attributes:
        darkness: (s, s) log brightness by which a texel lies below both sides of its line.
        across: (2, s, s) unit directions, to the right and down.
        crease: (s, s) how surely the line is shape.
        cavity: (s, s) how surely it is a whole groove, and not one flank of a gentle fold.
        foreign: (s, s) how surely it is hair or spectacles.
    """

    darkness: np.ndarray
    across: np.ndarray
    crease: np.ndarray
    cavity: np.ndarray
    foreign: np.ndarray


def find_lines(atlas: Atlas, zones: Zones, skin: Skin) -> Lines:
    """Find the dark lines, and tell what each is.

    A crease is long, as a freckle is not; it stands out from the mottle beside it, as one hair
    of a beard does not; and light that has bounced inside it is redder, where hair and wire are
    greyer than skin.
    """
    step, seen = atlas.typical_step, skin.weights > 0
    darkness, reddening, angle = np.zeros((3, *seen.shape), np.float32)
    if not seen.any():
        return Lines(darkness, np.array([angle, angle + 1]), darkness, darkness, darkness)
    left, top, width, height = cv2.boundingRect(seen.astype(np.uint8))
    box = np.s_[top : top + height, left : left + width]
    redder = skin.redness - blurred(skin.redness, atlas.covered, tuning.CREASE_WIDTH / 2 / step)
    darkness[box], reddening[box], angle[box] = _valleys(skin.grey[box], redder[box], step)
    across, on_line = np.array([-np.sin(angle), np.cos(angle)]), (100 * darkness) ** 2

    contrast = blurred(darkness, on_line, tuning.LINE_BLUR / step)
    upright = 1 - (across * zones.up).sum(0) ** 2
    reddening, overall, upright = cv2.split(
        blurred(cv2.merge([reddening, darkness, upright]), on_line, tuning.HUE_BLUR / step)
    )
    hue, mottle = reddening / (overall + np.float32(1e-3)), _mottle(atlas, skin.grey)
    usual = max(float(np.percentile(mottle[seen], tuning.SMOOTH_SHARE)), tuning.LEAST_MOTTLE)
    hairy = _ramp(mottle / usual, tuning.HAIRY)
    floor = np.hypot(tuning.FAINTEST_CREASE, tuning.ABOVE_MOTTLE * mottle)
    distinct, red = _ramp(contrast / floor, tuning.DISTINCT), _ramp(hue, tuning.REDDER)
    covered = np.maximum(zones.spectacles, zones.beard)
    fleshy = covered * red + (1 - covered) * _ramp(hue, tuning.NO_GREYER)
    fleshy *= 1 - zones.forehead * _ramp(upright, tuning.STRAND_SLANT)
    crease = distinct * fleshy * (1 - hairy) * skin.weights * _ramp(darkness / floor, (0, 0.5))
    whiskers = cv2.dilate(hairy, np.ones((round(tuning.CREASE_WIDTH / step) | 1,) * 2, np.uint8))
    crease *= 1 - zones.beard * whiskers
    crease *= _ramp(_extents(crease > tuning.LEAST_CREASE) * step, tuning.WHOLE_CREASE)
    cavity = crease * _ramp(contrast, tuning.CAVITY_DARKNESS)
    return Lines(darkness, across, crease, cavity, np.maximum(distinct * (1 - fleshy), hairy))


def _ramp(values: np.ndarray, between: tuple[float, float]) -> np.ndarray:
    return ((values - between[0]) / (between[1] - between[0])).clip(0, 1).astype(np.float32)


def _extents(mask: np.ndarray) -> np.ndarray:
    """(s, s) texels across the connected part of a mask that each texel is in; 0 outside."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    return np.hypot(boxes[:, 2], boxes[:, 3])[labels] * mask


def _valleys(grey: np.ndarray, redder: np.ndarray, step: float) -> tuple[np.ndarray, ...]:
    """Darkness, reddening and angle of the darkest line through each texel.

    A top-hat across it keeps valleys and drops edges, and an opening along it drops spots (Zana
    and Klein 2001).
    """
    best, darkest, reddening, angles = (np.zeros_like(grey) for _ in range(4))
    for angle in np.linspace(0, np.pi, tuning.LINE_DIRECTIONS, endpoint=False):
        mean = _segment(tuning.LINE_SMOOTHING / step, angle).astype(np.float32)
        mean /= mean.sum()
        valley = cv2.morphologyEx(
            cv2.filter2D(grey, -1, mean),
            cv2.MORPH_BLACKHAT,
            _segment(tuning.CREASE_WIDTH / step, angle + np.pi / 2),
        )
        line = cv2.morphologyEx(
            valley, cv2.MORPH_OPEN, _segment(tuning.CREASE_LENGTH / step, angle)
        )
        darker = line > best
        np.maximum(best, line, out=best)
        np.copyto(darkest, np.minimum(valley, tuning.UNEVEN_LINE * line), where=darker)
        np.copyto(reddening, cv2.filter2D(redder, -1, mean), where=darker)
        angles[darker] = angle
    return darkest, reddening, angles


def _segment(length: float, angle: float) -> np.ndarray:
    """A uint8 structuring element: a line of so many texels."""
    reach, cos, sin = int(np.ceil(length / 2)), np.cos(angle), np.sin(angle)
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    on_line = np.abs(y * cos - x * sin) <= max(abs(cos), abs(sin)) / 2 + 1e-6
    return (on_line & (np.abs(x * cos + y * sin) <= length / 2)).astype(np.uint8)


def _mottle(atlas: Atlas, grey: np.ndarray) -> np.ndarray:
    """(s, s) log brightness for a millimetre, in the direction in which it changes least."""
    x, y = atlas.slopes(grey) / atlas.typical_step
    xx, yy, xy = cv2.split(
        cv2.GaussianBlur(
            cv2.merge([x * x, y * y, x * y]), (0, 0), tuning.MOTTLE_GRAIN / atlas.typical_step
        )
    )
    least = np.sqrt(((xx + yy - np.hypot(xx - yy, 2 * xy)) / 2).clip(0))
    return blurred(least, atlas.covered, tuning.MOTTLE_BLUR / atlas.typical_step)
