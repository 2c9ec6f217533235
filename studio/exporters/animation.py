"""What a format's writer is handed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from calibration import rigid
from recon.actor.actor import Actor
from recon.detail.dense import DenseMesh
from recon.mesh.polygons import Polygons
from recon.model import FaceModel
from studio.pipeline.stages.neutral import stored_model
from studio.runtime.progress import CancelToken, Listener, counted
from studio.store.actor import Wrap, read_actor, read_wrap
from studio.store.detail import stored_detail
from studio.store.records import Record
from studio.store.result import Result


@dataclass(frozen=True)
class Pose:
    """One frame.

    Attributes:
        record: as `Result.frame` gives it.
        tracked: (n, 3) the tracked mesh in head axes.
        in_head: (t, 3) the exported mesh in head axes.
        scene_from_head: (4, 4) in the upright scene, whose axes are the reference frame's head's.
    """

    frame: int
    record: Record
    tracked: np.ndarray
    in_head: np.ndarray
    scene_from_head: np.ndarray

    @property
    def in_scene(self) -> np.ndarray:
        """(t, 3) the exported mesh in the scene."""
        return rigid.apply(self.scene_from_head, self.in_head)


@dataclass(frozen=True)
class Animation:
    """The frames of a result to export, fixed at the start as a run may be adding more.

    Attributes:
        camera: the camera to look through, for formats that show one; None to let them choose.
        head_motion: whether to keep it, or hold the skull still.
        dense: whether the exported mesh is the subdivided one, with the detail on it.
        makeup: (h, w, 4) RGBA to lay on the face, for formats that show the footage.
        lost: filled by `poses` with the frames in which tracking was lost.
    """

    result: Result
    frames: tuple[int, ...]
    camera: str | None = None
    head_motion: bool = True
    listener: Listener | None = None
    cancel: CancelToken = field(default_factory=CancelToken)
    dense: bool = False
    makeup: np.ndarray | None = None
    lost: set[int] = field(default_factory=set)

    @cached_property
    def wrap(self) -> Wrap:
        """The exported topology and its texture."""
        return read_wrap(self.result.output("actor"), self.result.quads, self.result.uv)

    @cached_property
    def subdivided(self) -> DenseMesh:
        """The mesh that carries the detail."""
        return DenseMesh(self.result.quads, self.result.uv)

    @cached_property
    def polygons(self) -> Polygons:
        """The faces and UVs of the exported mesh."""
        return (
            Polygons.of_quads(self.subdivided.quads, self.subdivided.uv)
            if self.dense
            else self.wrap.polygons
        )

    @property
    def vertex_count(self) -> int:
        """Of the exported mesh."""
        return len(self.subdivided.uv if self.dense else self.wrap.offsets)

    def displacement(self, frame: int) -> np.ndarray:
        """(s, s) a frame's detail in millimetres, on the tracked mesh's UVs."""
        return stored_detail(self.result.output("detail").read_frame(frame)).displacement

    @cached_property
    def texture(self) -> np.ndarray:
        """For the tracked mesh's own UVs."""
        return self.result.output("actor").read("texture")["picture"]

    @cached_property
    def actor(self) -> Actor:
        """On the tracked topology."""
        return read_actor(self.result.output("actor"))

    @cached_property
    def model(self) -> FaceModel:
        """For its landmarks."""
        return stored_model(self.result.output("neutral"))

    @cached_property
    def scene_from_world(self) -> np.ndarray:
        """(4, 4) from the rig's world."""
        return rigid.invert(self.result.output("neutral").read("mesh")["world_from_head"])

    def pose(self, frame: int) -> Pose:
        """One frame, with no report of progress."""
        record = self.result.frame(frame)
        tracked = rigid.apply(rigid.invert(record["world_from_head"]), record["vertices"])
        moving = (
            self.scene_from_world @ record["world_from_head"] if self.head_motion else np.eye(4)
        )
        in_head = (
            self.subdivided.displaced(tracked, self.displacement(frame))
            if self.dense
            else self.wrap(tracked)
        )
        return Pose(frame, record, tracked, in_head, moving)

    def poses(self) -> Iterator[Pose]:
        """Each frame in turn, with progress and cancellation."""
        for frame in counted(
            self.frames, len(self.frames), "Exporting", self.listener, self.cancel
        ):
            if (pose := self.pose(frame)).record["lost"]:
                self.lost.add(frame)
            yield pose
