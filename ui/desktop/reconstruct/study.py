"""A take and its result, read for the views. It is used on the loading thread only."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon.mesh import topology
from studio.exporters.animation import Animation
from studio.footage import Take, open_footage, open_take
from studio.footage.playback import Playback
from studio.pipeline.reconstruction import foresee
from studio.pipeline.replay import Replay
from studio.project.choices import options_for, read_choices
from studio.project.project import ProjectTake
from studio.store.manifest import RESULT
from studio.store.records import Record
from studio.store.result import Result, StoredStage, open_result
from ui.desktop.reconstruct.curves import Curves, curves_of, figures_of


@dataclass(frozen=True)
class Standing:
    """How a take's reconstruction stands.

    Attributes:
        obstacle: why it cannot run, if so.
        frames: those that are tracked.
        curves: groups of figures from 0 to 1 for each of them.
    """

    stages: dict[str, StoredStage] = field(default_factory=dict)
    obstacle: str = ""
    warnings: tuple[str, ...] = ()
    frames: tuple[int, ...] = ()
    curves: dict[str, Curves] = field(default_factory=dict)
    lost: tuple[int, ...] = ()


class Study:
    """`result` is what the choices would give, with whatever part of it has been computed."""

    def __init__(self, entry: ProjectTake, earlier: "Study | None" = None) -> None:
        self.entry, self.choices = entry, read_choices(entry)
        options, self.obstacle = options_for(entry), ""
        self.result: Result | None = None
        try:
            if RESULT.is_in(entry.result) and open_result(entry.result).is_edit:
                raise MienError("This is an edit, which has no stages to run. See the Edit page.")
            self.take = open_take(entry.folder, options["rig"], options["cameras"])
            self.result = foresee(self.take, entry.result, **options)
        except MienError as error:
            self.obstacle = str(error)
            self.take = Take(open_footage(entry.folder), None, ())
        with open_footage(entry.folder) as whole:
            self.all_sizes = dict(zip(whole.names, whole.sizes, strict=True))
        footage = self.take.footage
        if earlier and earlier.playback.footage.fingerprint() == footage.fingerprint():
            self.playback: Playback = earlier.playback
            self.playback.footage = footage
        else:
            self.playback = Playback(footage)
        self._records: dict[tuple[str, str], Record] = {}
        self._animation: Animation | None = None
        self._figures: dict[int, dict[str, float]] = {}

    @property
    def reference(self) -> int:
        """The frame that the neutral face is fitted to."""
        return self.result.reference if self.result else 0

    @property
    def cameras(self) -> tuple[Camera, ...]:
        """In millimetres, once a run has begun."""
        rig = (self.result.rig if self.result else None) or self.take.rig
        return rig.cameras if rig else ()

    def record(self, stage: str, name: str) -> Record | None:
        """A whole record, if it has been computed."""
        if (stage, name) not in self._records and self.result:
            output = self.result.output(stage)
            if name in output.names():
                self._records[stage, name] = output.read(name)
        return self._records.get((stage, name))

    def latest(self, stage: str, name: str) -> Record | None:
        """As `record`, or else that of the last run, which the choices have made out of date."""
        if (record := self.record(stage, name)) is None:
            with suppress(MienError):
                last = open_result(self.entry.result)
                return last.output(stage).read(name) if last.reference == self.reference else None
        return record

    def latest_frame(self, frame: int) -> Record | None:
        """As `frame`, or else that of the last run."""
        if (record := self.frame(frame)) is None:
            with suppress(MienError):
                return open_result(self.entry.result).frame(frame)
        return record

    def frame(self, frame: int) -> Record | None:
        """A frame's record, if it has been tracked."""
        result = self.result
        if result and frame in result.requested_frames and result.output("track").has_frame(frame):
            return result.frame(frame)
        return None

    @property
    def animation(self) -> Animation | None:
        """The actor, its model and its texture, once they are computed."""
        if not self._animation and self.result and "texture" in self.result.output("actor").names():
            self._animation = Animation(self.result, ())
        return self._animation

    @property
    def mesh(self) -> Record:
        """The neutral stage's mesh, for a caller that has seen a later record."""
        mesh = self.record("neutral", "mesh")
        assert mesh is not None
        return mesh

    @cached_property
    def edges(self) -> np.ndarray:
        """(e, 2) sides of the mesh's quads."""
        return topology.edges(self.mesh["quads"])[0]

    @cached_property
    def replay(self) -> Replay:
        """The tracker as it ran."""
        assert self.result is not None
        return Replay(self.result, Take(self.take.footage, self.result.rig, ()))

    def head_from_world(self) -> np.ndarray:
        """The axes in which the face of the reference frame is upright, as far as is known."""
        mesh = self.record("neutral", "mesh")
        return np.eye(4) if mesh is None else rigid.invert(mesh["world_from_head"])

    def standing(self) -> Standing:
        """Look at the disk again."""
        if self.result is None:
            return Standing(obstacle=self.obstacle)
        stages, frames = self.result.stages, self.result.frames
        names = self.result.weight_names if self.record("solve", "names") else ()
        solved = set(self.result.output("solve").frames()) if names else set()
        for frame in frames:
            if frame not in self._figures or (
                frame in solved and names[0] not in self._figures[frame]
            ):
                record = (
                    self.result.frame(frame)
                    if frame in solved
                    else self.result.output("track").read_frame(frame)
                )
                self._figures[frame] = figures_of(record, self.head_from_world(), names)
        return Standing(
            stages,
            warnings=self.result.warnings,
            frames=frames,
            curves=curves_of([self._figures[frame] for frame in frames], names),
            lost=tuple(frame for frame in frames if self._figures[frame]["lost"]),
        )
