"""Getting one camera's footage ready: a frame with a face, and a lens if it has none."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.camera import Rig
from calibration.errors import MienError
from recon.landmarks.search import find_landmarks
from recon.model import load_model
from recon.mono.identity import estimate_camera
from studio.footage import Take
from studio.footage.footage import Footage
from studio.store.manifest import read_manifest
from studio.store.result import Result

_SAMPLES = 8
_MOST_TRIES = 60


def first_with_face(footage: Footage, frames: range) -> int:
    """An early one of the frames that shows a face, or the first if none seems to."""
    for frame in frames[:: -(-len(frames) // _MOST_TRIES)]:
        (image,) = footage.frame(frame).images
        if image is not None and find_landmarks(image, quick=frame != frames.start) is not None:
            return frame
    return frames.start


def sampled_landmarks(footage: Footage) -> list[np.ndarray]:
    """(468, 2) pixels in frames from all over the footage, where a face is found."""
    found = []
    for frame in np.unique(np.linspace(0, footage.frame_count - 1, _SAMPLES).astype(int)).tolist():
        with suppress(MienError):  # damage is reported when tracking gets there
            (image,) = footage.frame(frame).images
            found.append(None if image is None else find_landmarks(image, quick=True))
    return [one for one in found if one is not None]


def with_estimated_lens(take: Take, out: Path) -> Take:
    """The take with a rig of one camera, which an earlier run into `out` may have found already."""
    footage, rig = take.footage, None
    with suppress(MienError):
        if read_manifest(out).take.fingerprint == footage.fingerprint():
            rig = Result(out).rig
    if rig is None:
        name, size = footage.names[0], footage.sizes[0]
        rig = Rig((estimate_camera(load_model(), name, size, sampled_landmarks(footage)),))
    focal = rig.cameras[0].focal
    note = f"There is no calibration, so the focal length was estimated: {focal:.0f} pixels."
    return replace(take, rig=rig, notes=(*take.notes, note))
