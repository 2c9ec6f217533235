"""Sightings of a board made by projection, for testing the solver without pictures."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid
from calibration.boards.board import Board
from calibration.boards.corners import Sighting
from calibration.survey import Survey
from calibration.triangulation import triangulate_pixels
from studio.simulator.rig import STAGE_CENTRE

CHARUCO = Board.parse("charuco:9x7:25:18:4x4_50")
CHECKER = Board.parse("checker:8x6:20")


def survey_of(rig, board=CHARUCO, count=24, noise=0.05, sees=lambda frame, camera: True, tilt=30):
    random, corners = np.random.default_rng(0), np.pad(board.corners, ((0, 0), (0, 1)))
    survey = Survey(board, {camera.name: camera.size for camera in rig})
    for frame in range(count):
        turn = Rotation.from_rotvec(np.radians(random.uniform(-tilt, tilt, 3))).as_matrix()
        pose = rigid.compose(turn * [1, -1, -1], STAGE_CENTRE + random.uniform(-50, 50, 3))
        sightings = []
        for index, camera in enumerate(rig):
            pixels = camera.project(rigid.apply(pose, corners))
            pixels += random.normal(0, noise, pixels.shape)
            sightings.append(Sighting(pixels, 2.0) if sees(frame, index) else None)
        survey.add(frame, sightings)
    return survey


def alter(survey, frame, camera, **changes):
    instant = list(survey.instants[frame])
    instant[camera] = replace(instant[camera], **changes)
    survey.add(frame, instant)


def volume_error(found, truth):
    """Millimetres by which a rig distorts a head-sized cloud of points."""
    points = STAGE_CENTRE + np.random.default_rng(0).uniform(-70, 70, (200, 3))
    again = triangulate_pixels(found.cameras, np.array([c.project(points) for c in truth]))
    return np.sqrt(((rigid.apply(rigid.align(again, points), again) - points) ** 2).sum(1).mean())


def bumped(rig, name, degrees):
    knock = rigid.compose(Rotation.from_euler("x", degrees, degrees=True).as_matrix(), np.zeros(3))
    moved = replace(rig[name], camera_from_world=knock @ rig[name].camera_from_world)
    return replace(rig, cameras=tuple(moved if c.name == name else c for c in rig))
