"""What a photo shows on the UV map that is not the actor's skin: hair, clothes and spectacles.

The tracker's masks keep whatever can be followed. A texture must be stricter, and can afford to be.
"""

import cv2
import numpy as np

from recon.texture import tuning
from recon.texture.chart import Chart, bounds

# From log R, G and B to brightness and a chromaticity.
_OPPONENTS = np.array([[0.4, 0.5, 0.1], [1, -1, 0], [0, 0.7, -0.7]], np.float32)


def hair_and_clothes(
    chart: Chart, logs: np.ndarray, seen: np.ndarray, covered: np.ndarray
) -> np.ndarray:
    """(s, s) where a photo of log colours shows them, or shows what is cut off by them.

    The skin's colour is followed outwards from the cheeks. What differs from it, or is rougher
    than the cheeks, is not skin unless it is as small as a mole or lies where a beard grows.
    """
    usable = seen & ~covered
    if not (cheeks := usable & chart.cheeks).any():
        return seen
    colours = cv2.transform(logs, _OPPONENTS)
    smooth = chart.blurred(colours, usable, tuning.GRAIN)
    rough = chart.blurred(np.abs(colours[..., 0] - smooth[..., 0]), usable, 2 * tuning.GRAIN)
    rough /= tuning.ROUGHER * max(np.median(rough[cheeks]), tuning.LEAST_ROUGH)
    usual, skin = np.median(smooth[cheeks], axis=0), cheeks
    lenient = 1 / np.maximum(chart.outer, 0.3)
    limits = [
        lenient * np.where(chart.beard, np.float32(beard), np.float32(bare))
        for beard, bare in (
            (tuning.BEARD_DARKER, tuning.DARKER),
            (tuning.BEARD_COLOUR, tuning.OFF_COLOUR),
        )
    ]
    candidates = usable & (chart.beard | (rough < lenient))
    for _ in range(tuning.FIELD_ROUNDS):
        field = chart.blurred(smooth - usual, skin, tuning.FIELD)
        tone, red, yellow = cv2.split(smooth - usual - field)
        alike = (-limits[0] < tone) & (tone < lenient * tuning.BRIGHTER)
        alike &= candidates & (cv2.magnitude(red, yellow) < limits[1])
        skin = alike & ~chart.features & (tone > -tuning.DARKER)
    foreign = seen & ~alike & ~chart.features
    foreign &= _extents(chart, foreign) > tuning.LARGEST_MARK
    foreign |= (chart.distance(foreign) < tuning.HAIR_MARGIN * chart.outer) & ~chart.features
    return foreign | _cut_off(chart, seen & ~foreign)


def has_beard(chart: Chart, logs: np.ndarray, seen: np.ndarray) -> bool:
    """Whether a photo's chin is rougher or greyer than its cheeks."""
    chin, cheeks = seen & chart.chin, seen & chart.cheeks
    if not (chin.any() and cheeks.any()):
        return True
    green = np.ascontiguousarray(logs[..., 1])
    rough, redness = np.abs(green - cv2.blur(green, (5, 5))), logs[..., 0] - green
    rougher = np.median(rough[chin]) > tuning.ROUGH_CHIN * np.median(rough[cheeks])
    return bool(rougher or np.median(redness[chin]) < tuning.GREY_CHIN * np.median(redness[cheeks]))


def wears_spectacles(chart: Chart, logs: np.ndarray, seen: np.ndarray, covered: np.ndarray) -> bool:
    """Whether a photo shows a thin line right across the bridge of the nose."""
    box = bounds(chart.bridge)
    column = np.ones((len(chart.square(tuning.RIM_WIDTH)), 1), np.uint8)
    contrast = _line_contrast(logs[box], column) + covered[box]
    crossing = cv2.dilate(contrast * seen[box], np.ones((3, 1), np.uint8))
    return bool(np.percentile(crossing, 25, axis=1).max() > tuning.BRIDGE_CONTRAST)


def spectacles(chart: Chart, logs: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """(s, s) their rims and arms, which are thin lines, and what their lenses reflect."""
    zone = chart.spectacles & seen
    rims = zone & (_line_contrast(logs, chart.square(tuning.RIM_WIDTH)) > tuning.RIM_CONTRAST)
    lines = rims & ~chart.upper_face & (_extents(chart, rims) > tuning.LARGEST_MARK)
    box = bounds(chart.spectacles)
    lines[box] |= zone[box] & _wires(chart, np.ascontiguousarray(logs[box][..., 1]))
    redness = chart.blurred(logs[..., 0] - logs[..., 1], seen, tuning.GRAIN / 2)
    if (cheeks := seen & chart.cheeks & ~lines).any():
        lines |= (
            zone & ~chart.upper_face & (redness < np.median(redness[cheeks]) - tuning.LENS_COLOUR)
        )
    return chart.distance(lines) < tuning.WIRE_MARGIN


def _wires(chart: Chart, green: np.ndarray) -> np.ndarray:
    """(h, w) on faint, thin lines. They outlast a mean along them, as a brow's hairs do not."""
    residual, strongest = green - cv2.medianBlur(green, 5), np.zeros_like(green)
    reach = round(tuning.WIRE_LENGTH / chart.step / 2)
    for angle in np.linspace(0, np.pi, tuning.WIRE_DIRECTIONS, endpoint=False):
        end = np.rint(reach * np.array([np.cos(angle), np.sin(angle)])).astype(int)
        along = np.zeros((2 * reach + 1,) * 2, np.float32)
        cv2.line(along, (reach - end).tolist(), (reach + end).tolist(), 1)
        strongest = np.maximum(strongest, np.abs(cv2.filter2D(residual, -1, along / along.sum())))
    mottle = cv2.blur(np.abs(residual), (2 * reach + 1,) * 2)
    least = np.maximum(tuning.WIRE_CONTRAST, tuning.ABOVE_MOTTLE * mottle)
    return (strongest > least) & (mottle < tuning.HAIRY)


def _line_contrast(logs: np.ndarray, element: np.ndarray) -> np.ndarray:
    """(h, w) by how much a texel is darker or brighter than both sides, within an element."""
    green = cv2.GaussianBlur(logs[..., 1], (0, 0), 0.6)
    sides = cv2.morphologyEx(green, cv2.MORPH_CLOSE, element)
    return np.maximum(sides - green, green - cv2.morphologyEx(green, cv2.MORPH_OPEN, element))


def _extents(chart: Chart, mask: np.ndarray) -> np.ndarray:
    """(s, s) millimetres across the connected part of a mask that each texel is in."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    return (boxes[:, 2:4].max(1) * chart.step)[labels]


def _cut_off(chart: Chart, skin: np.ndarray) -> np.ndarray:
    """(s, s) its parts that do not join the face, as highlights on hair do not."""
    wide = cv2.morphologyEx(
        skin.astype(np.uint8), cv2.MORPH_OPEN, chart.square(tuning.LARGEST_MARK)
    )
    count, labels = cv2.connectedComponents(wide)
    kept = np.bincount(labels[chart.neck], minlength=count) * chart.step**2 > tuning.SMALLEST_ISLAND
    kept[labels[chart.outer == 0]] = True
    return skin & (chart.outer > 0.5) & ~(kept[labels] & (wide > 0))
