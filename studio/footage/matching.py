"""Fitting a calibration to the pictures that were actually recorded."""

import re
from dataclasses import replace

import numpy as np

from calibration.camera import Camera, Rig
from calibration.errors import MienError
from calibration.formats.entries import UNKNOWN_SIZE
from studio.footage.footage import Footage
from studio.footage.orientation import Orientation

_ROUNDING_PIXELS = 1.0  # encoders round a scaled side to an even number


def named_as_footage(rig: Rig, footage: Footage) -> tuple[Rig, tuple[str, ...]]:
    """The rig under the footage's names, where none is alike but their numbers leave no doubt."""
    if set(rig.names) & set(footage.names):
        return rig, ()
    ours, theirs = ([_numbers(name) for name in names] for names in (footage.names, rig.names))
    if len(ours) == len(theirs) == 1:
        ours = theirs
    elif not (len(set(ours)) == len(ours) and all(theirs.count(key) == 1 for key in ours)):
        return rig, ()
    new = dict(zip(ours, footage.names, strict=True))
    names = [new.get(key, name) for key, name in zip(theirs, rig.names, strict=True)]
    pairs = ", ".join(f"{a} is {b}" for a, b in zip(rig.names, names, strict=True) if a != b)
    return rig.renamed(names), (f"The rig names its cameras differently: {pairs}.",)


def match_rig(rig: Rig, footage: Footage, *, partly: bool = False) -> tuple[Rig, tuple[str, ...]]:
    """The rig's cameras in the footage's order and at its sizes, and notes on what was adapted.

    With `partly`, the rig need not have every camera of the footage.
    """
    rig, renamed = named_as_footage(rig, footage)
    unknown = [name for name in footage.names if name not in rig.names]
    if unknown and not partly:
        raise MienError(
            f"{footage.path} has footage of {', '.join(unknown)}, which is not in the rig; the rig "
            f"has {', '.join(rig.names)}. Name the footage after its camera, choose cameras with "
            "--cameras, or give the right rig with --rig."
        )
    cameras, notes = [], list(renamed)
    for name, size, turn in zip(footage.names, footage.sizes, footage.orientations, strict=True):
        if name in unknown:
            continue
        camera = replace(rig[name], size=size) if rig[name].size == UNKNOWN_SIZE else rig[name]
        if not _same_shape(camera.size, size):
            camera = _turned_to_fit(camera, size, turn, footage)
            notes.append(
                f"{name} was calibrated without the quarter turn that its footage's metadata "
                "asks for; its calibration is turned to match."
            )
        if camera.size != size:
            notes.append(
                f"{name} was calibrated at {_text(camera.size)} and filmed at {_text(size)}; its "
                "calibration is scaled to match. If the picture was cropped, calibrate again."
            )
            camera = camera.resized(size)
        cameras.append(camera)
    return replace(rig, cameras=tuple(cameras)), tuple(notes)


def _numbers(name: str) -> tuple[int, ...]:
    return tuple(int(digits) for digits in re.findall(r"\d{1,9}", name))


def _same_shape(one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether the smaller size is the larger one scaled, but for rounding."""
    (width, height), (full_width, full_height) = sorted([one, other])
    mismatch = abs(width * full_height - height * full_width)
    return mismatch <= _ROUNDING_PIXELS * max(full_width, full_height)


def _turned_to_fit(
    camera: Camera, size: tuple[int, int], turn: Orientation, footage: Footage
) -> Camera:
    sizes = (
        f"In {footage.path}, {camera.name} is {_text(size)} but was calibrated at "
        f"{_text(camera.size)}"
    )
    if not _same_shape(camera.size, (size[1], size[0])):
        raise MienError(
            f"{sizes}. The aspect ratio differs, so the picture was cropped or this is another "
            "rig. Calibrate in the mode that you film in, or give the right rig with --rig."
        )
    if not turn.is_quarter_turn:
        raise MienError(
            f"{sizes}. The picture is turned against the calibration, and nothing says which "
            "way. Turn the footage back, or calibrate with it turned."
        )
    return _turned(camera, turn)


def _turned(camera: Camera, turn: Orientation) -> Camera:
    """The camera rolled a quarter turn about its axis, so that it sees the turned picture."""
    roll = np.eye(4)
    roll[:2, :2] = plane = turn.shown_from_stored
    size = turn.shown_size(*camera.size)
    matrix = np.diag([camera.matrix[1, 1], camera.matrix[0, 0], 1.0])
    off_centre = camera.matrix[:2, 2] - (np.array(camera.size) - 1) / 2
    matrix[:2, 2] = plane @ off_centre + (np.array(size) - 1) / 2
    # The tangential terms (p2, p1) turn as a vector does.
    distortion = camera.distortion.copy()
    distortion[[3, 2]] = plane @ distortion[[3, 2]]
    return Camera(camera.name, size, matrix, distortion, roll @ camera.camera_from_world)


def _text(size: tuple[int, int]) -> str:
    return f"{size[0]}×{size[1]}"
