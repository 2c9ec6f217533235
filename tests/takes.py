"""Small takes of the virtual actor, and how far a result is from its truth."""

import cv2
import numpy as np

from calibration import write_rig
from studio.simulator.truth import errors

TIMES = np.arange(23) / 15
FURROWING = np.array([0, 0.2, 0.28, 0.36, 0.45])


def write_take(folder, rig, instants):
    """A folder of PNG files for each camera; None is a frame that a camera lost."""
    for name in rig.names:
        (folder / name).mkdir(parents=True)
    for index, pictures in enumerate(instants):
        for name, picture in zip(rig.names, pictures, strict=True):
            if picture is not None:
                (folder / name / f"{index}.png").write_bytes(cv2.imencode(".png", picture)[1])
    write_rig(rig, folder / "rig.toml")
    return folder


def front_of(model):
    """(n,) the skin that every rig sees."""
    return (model.mean[:, 2] > 55) & (model.mean[:, 1] > -75)


def errors_of(result, performance, times):
    """Each frame's median error of the surface, and of tracking."""
    meshes = map(result.vertices, result.frames)
    return np.median(errors(performance.rig, meshes, map(performance.face, times)), axis=2)
