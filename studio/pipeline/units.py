"""Finding the scale of a rig whose file does not give one, from the size of the face."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.camera import Rig
from calibration.formats.entries import MILLIMETRES_IN
from recon.landmarks.search import find_in_views
from recon.landmarks.triangulation import triangulate
from recon.model import load_model
from recon.neutral.marks import face_size
from studio.footage import Take
from studio.pipeline.points import read_points

# How far a face may be from the average size, for a usual unit to be believed.
_TOLERANCE = {"unstated": 1.3, "arbitrary": 1.08}


def in_millimetres(take: Take, rig: Rig, frame: int, points: Path | None) -> Take:
    """The take with its `rig` scaled, and a note that says how."""
    found = find_in_views(take.footage.frame(frame, colour=True).images)
    landmarks = triangulate(rig.cameras, found, read_points(points, rig.sizes))
    millimetres = 1 / face_size(load_model(), landmarks)
    unit = min(MILLIMETRES_IN, key=lambda name: abs(np.log(MILLIMETRES_IN[name] / millimetres)))
    if abs(np.log(MILLIMETRES_IN[unit] / millimetres)) < np.log(_TOLERANCE[rig.units]):
        millimetres = MILLIMETRES_IN[unit]
        note = f"The rig's file gives no units. By the size of the face they are {unit}."
    else:
        note = (
            "The rig's file gives no scale, so the face is taken to be of average size: one unit "
            f"is {millimetres:.4g} mm. Lengths may be off by a tenth."
        )
    return replace(take, rig=rig.scaled(millimetres), notes=(*take.notes, note))
