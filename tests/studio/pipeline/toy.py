"""A tiny take and three tiny stages, for testing everything around the real methods."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

import studio
from calibration import rigid
from calibration.camera import Camera, Rig
from calibration.formats import write_rig
from recon.settings import NoSettings, setting
from studio.footage import open_take
from studio.pipeline.runner import run_stages
from studio.pipeline.stage import Job, Stage

FRAMES = 6
SIZE = (96, 64)
SIDE = 4  # vertices along the square sheet that stands in for a face


@dataclass(frozen=True)
class SheetSettings:
    width: float = setting(100.0, "Width of the sheet.", unit="mm", range=(1, 500))


@dataclass(frozen=True)
class SlideSettings:
    step: int = setting(2, "Motion in each frame.", unit="mm", range=(0, 10))
    smooth: bool = setting(True, "Whether to smooth.")
    loss: str = setting("huber", "How to weigh errors.", choices=("huber", "square"))


def camera_at(name, degrees, roll=0):
    """Half a metre from the origin and facing it, in a world with y up and z toward 0 degrees."""
    swing = cv2.Rodrigues(np.radians([0.0, -degrees, 0.0]))[0]
    turn = cv2.Rodrigues(np.radians([0.0, 0.0, roll]))[0]
    pose = rigid.compose(turn @ np.diag([1.0, -1, -1]) @ swing, np.array([0, 0, 500.0]))
    matrix = np.array([[200, 0, 47.5], [0, 200, 31.5], [0, 0, 1]])
    return Camera(name, SIZE, matrix, camera_from_world=pose)


def make_take(folder):
    """Camera "askew" films red and "front" films blue, both brighter in each frame."""
    for name, channel in (("askew", 2), ("front", 0)):
        (folder / name).mkdir(parents=True)
        for frame in range(FRAMES):
            image = np.zeros((*SIZE[::-1], 3), np.uint8)
            image[..., channel] = 100 + 25 * frame
            (folder / name / f"{frame}.png").write_bytes(cv2.imencode(".png", image)[1].tobytes())
    write_rig(Rig((camera_at("askew", 35), camera_at("front", 0))), folder / "rig.toml")
    return folder


def sheet(width=100.0):
    uv = np.stack(np.meshgrid(*[np.linspace(0, 1, SIDE)] * 2), -1).reshape(-1, 2)
    corner = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)[:-1, :-1].ravel()
    quads = corner[:, None] + [0, 1, SIDE + 1, SIDE]
    return {
        "vertices": np.c_[(uv - 0.5) * width, np.zeros(len(uv))].astype(np.float32),
        "triangles": np.r_[quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]],
        "quads": quads,
        "uv": uv,
        "world_from_head": np.eye(4),
    }


def raising(error):
    def hook(_context):
        raise error

    return hook


@dataclass
class Toy:
    """`ran` logs stage names and tracked frames; `before[step]` is called ahead of that step."""

    take: Path
    out: Path
    ran: list = field(default_factory=list)
    before: dict[str | int, Callable] = field(default_factory=dict)
    lost: tuple[int, ...] = ()
    textured: bool = False

    @staticmethod
    def install(folder, monkeypatch, textured=False):
        toy = Toy(make_take(folder / "take"), folder / "result", textured=textured)
        monkeypatch.setattr("studio.pipeline.stages.all_stages", lambda: toy.stages)
        monkeypatch.setattr("studio.pipeline.reconstruction.compile_kernels", lambda *_: None)
        return toy

    @property
    def stages(self):
        def points(job):
            return {"file": job.landmarks}

        return (
            Stage("landmarks", "Landmarks", NoSettings, self._landmarks, inputs=points),
            Stage("neutral", "Neutral", SheetSettings, self._neutral, upstream=("landmarks",)),
            *[Stage("actor", "Actor", NoSettings, self._actor)] * self.textured,
            Stage("track", "Track", SlideSettings, self._track, 1, ("neutral",), per_frame=True),
        )

    def run(self, **options):
        self.ran.clear()
        return studio.reconstruct(self.take, self.out, **options)

    def run_stages(self, stages, frames=range(FRAMES)):
        self.ran.clear()
        take = open_take(self.take)
        with closing(take.footage):
            return run_stages(stages, Job(take, frames, frames.start), self.out)

    def _begin(self, step, context):
        if step in self.before:
            self.before.pop(step)(context)
        self.ran.append(step)

    def _landmarks(self, context):
        self._begin("landmarks", context)
        context.output.write("points", {"pixels": np.zeros((3, 2))})

    def _neutral(self, context):
        self._begin("neutral", context)
        context.output.write("mesh", sheet(context.settings.width))

    def _actor(self, context):
        context.output.write("texture", {"picture": np.full((4, 4, 3), 128, np.uint8)})

    def _track(self, context):
        todo = context.todo
        mesh = context.upstream["neutral"].read("mesh")
        last = context.output.read_frame(todo.start - 1) if todo != context.frames else mesh
        footage = context.take.footage.frames(todo.start, todo.stop)
        for views in footage:
            self._begin(views.index, context)
            last = {
                "vertices": last["vertices"] + np.float32([context.settings.step, 0, 0]),
                "world_from_head": np.eye(4),
                "confidence": 0.75,
                "lost": views.index in self.lost,
            }
            context.save_frame(views.index, last)


def states(path):
    return [stage.status.state for stage in studio.open_result(path).stages.values()]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def damage(path):
    data = bytearray(path.read_bytes())
    data[200] ^= 0xFF
    path.write_bytes(data)
