"""A board that is held up in one pose after another, as the virtual cameras see it."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from calibration import rigid
from calibration.boards.board import Board
from calibration.camera import Rig
from studio.simulator.rig import STAGE_CENTRE
from studio.simulator.sensor import Sensor

DEFAULT_BOARD = "charuco:9x7:25:18:4x4_50"

_TILT = np.array([42.0, 30.0, 20.0])  # degrees of yaw, pitch and roll
_REACH = np.array([75.0, 50.0, 70.0])  # mm
_SHEET_PIXELS = 1500
_MARGIN = 10.0  # mm of paper
_INK, _PAPER = 0.08, 0.85


class BoardWaving:
    """A scene that repeats every `seconds`, and in which each pose is held for `hold` of them."""

    most_pictures = 24

    def __init__(self, rig: Rig, board: Board, hold: float = 0.6) -> None:
        self.rig, self.seconds, self._hold = rig, self.most_pictures * hold, hold
        # An even number of pixels to a square keeps every corner exactly in its place.
        self._scale = 2 * round(_SHEET_PIXELS / max(board.squares) / 2) / board.square
        drawn = board.picture(self._scale, _MARGIN).astype(np.float32) / 255
        self.sheet = _INK + (_PAPER - _INK) * cv2.GaussianBlur(drawn, (0, 0), 0.25 * self._scale)
        self._sensors = [Sensor(camera, index) for index, camera in enumerate(rig)]
        self._rays = [
            camera.rays(np.indices(camera.size[::-1])[::-1].transpose(1, 2, 0)).astype(np.float32)
            for camera in rig
        ]
        self._swings = np.random.default_rng(0).uniform(-1, 1, (self.most_pictures, 6))
        self._swings[:, 0] = np.sin(np.arange(self.most_pictures) * 0.8)

    def pose(self, seconds: float) -> np.ndarray:
        """(4, 4) `world_from_board`."""
        swing = self._swings[int(seconds / self._hold + 1e-6) % self.most_pictures]
        turn = Rotation.from_euler("YXZ", swing[:3] * _TILT, degrees=True).as_matrix()
        return rigid.compose(turn * [1, -1, -1], STAGE_CENTRE + swing[3:] * _REACH)

    def film(self, seconds: float) -> list[np.ndarray]:
        """Each camera's grey picture."""
        board_from_world, pictures = rigid.invert(self.pose(seconds)), []
        middle = (np.array(self.sheet.shape[::-1]) - 1) / 2
        for camera, rays, sensor in zip(self.rig, self._rays, self._sensors, strict=True):
            eye, canvas = rigid.apply(board_from_world, camera.centre), sensor.blank()
            if eye[2] < 0:
                # A ray meets the board at eye - ray * eye.z / ray.z, which is a homography.
                onto = np.c_[-eye[2] * self._scale * np.eye(2), self._scale * eye[:2] + middle]
                x, y, z = cv2.split(
                    cv2.transform(rays, np.r_[onto, [[0, 0, 1]]] @ board_from_world[:3, :3])
                )
                z = np.maximum(z, 1e-4)
                cv2.remap(
                    self.sheet, x / z, y / z, cv2.INTER_LINEAR, canvas, cv2.BORDER_TRANSPARENT
                )
            pictures.append(sensor.expose(canvas, seconds))
        return pictures
