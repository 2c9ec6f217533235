"""A take and its result, read for the views. It is used on the loading thread only."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from calibration.errors import MienError
from recon.landmarks.people import People
from recon.mesh import topology
from recon.methods import METHODS
from recon.observation.observer import Observation
from recon.tracking.confidence import DOUBTFUL_BELOW
from recon.tracking.measurement import Evidence
from studio.exporters.animation import Animation, read_face
from studio.footage import Take, open_footage, open_take
from studio.footage.playback import Playback
from studio.pipeline.reconstruction import foresee, made_by_earlier_release
from studio.pipeline.replay import Replay
from studio.pipeline.stages import all_stages
from studio.project.choices import options_for, read_choices
from studio.project.project import ProjectTake
from studio.store.actor import actor_slot, texture_slot
from studio.store.manifest import RESULT
from studio.store.output import State
from studio.store.result import Result, StoredStage, open_result
from studio.store.schema import (
    BITE,
    MESH,
    PEOPLE,
    SOLVED,
    TEXTURE,
    TRACKED,
    WEIGHT_NAMES,
    Mesh,
    SolvedFrame,
    TrackedMesh,
    evidence_slot,
)
from studio.store.stored import FrameSlot, Slot, Stored, T
from ui.desktop.reconstruct.curves import Curves, curves_of, figures_of

_EARLIER_RELEASE = "This result is from an earlier Mien, and is shown as it was. Run makes it anew."
_NO_RIG = "This take's cameras are not calibrated. The actor's face will do in place of a board."


@dataclass(frozen=True)
class Standing:
    """How a take's reconstruction stands.

    Attributes:
        obstacle: why it cannot run, if so.
        frames: those that are tracked.
        curves: groups of figures from 0 to 1 for each of them.
        doubtful: those of them that have little confidence, but are not `lost`.
    """

    stages: dict[str, StoredStage] = field(default_factory=dict)
    obstacle: str = ""
    warnings: tuple[str, ...] = ()
    frames: tuple[int, ...] = ()
    curves: dict[str, Curves] = field(default_factory=dict)
    doubtful: tuple[int, ...] = ()
    lost: tuple[int, ...] = ()


class Study:
    """`result` is what the choices would give, with whatever part of it has been computed.

    The result of an earlier release is shown in its place until the take is run again.
    """

    def __init__(self, entry: ProjectTake, earlier: "Study | None" = None) -> None:
        self.entry, self.choices = entry, read_choices(entry)
        options, self.obstacle = options_for(entry), ""
        self.result: Result | None = None
        self.lacks_rig = False
        try:
            if RESULT.is_in(entry.result) and open_result(entry.result).is_edit:
                raise MienError("This is an edit, which has no stages to run. See the Edit page.")
            self.take = open_take(entry.folder, options["rig"], options["cameras"])
            self.lacks_rig = self.take.rig is None and len(self.take.footage.names) > 1
            if self.lacks_rig:
                raise MienError(_NO_RIG)
            self.result = foresee(self.take, entry.result, **options)
        except MienError as error:
            self.obstacle = str(error)
            self.take = Take(open_footage(entry.folder), None, ())
        self._planned = self.result
        self._settled = self._settling_done()
        if self.result:
            self.result = made_by_earlier_release(self.result) or self.result
            self.take = self.take.aligned(self.result.alignment)
        with open_footage(entry.folder) as whole:
            self.all_sizes = dict(zip(whole.names, whole.sizes, strict=True))
        footage = self.take.footage
        if earlier and earlier.playback.footage.fingerprint() == footage.fingerprint():
            self.playback: Playback = earlier.playback
            self.playback.footage = footage
        else:
            self.playback = Playback(footage)
        self._records: dict[Slot[Any], Any] = {}
        self._animations: dict[tuple[object, ...], Animation] = {}
        self._figures: dict[int, dict[str, float]] = {}
        self._seen: dict[int, Observation] = {}
        self.people = self._read_people()

    @property
    def reference(self) -> int:
        """The frame that the neutral face is fitted to."""
        return self.result.reference if self.result else 0

    @property
    def cameras(self) -> tuple[Camera, ...]:
        """In millimetres, once a run has begun."""
        rig = (self.result.rig if self.result else None) or self.take.rig
        return rig.cameras if rig else ()

    @property
    def is_outdated(self) -> bool:
        """Whether a run has since settled the rig or the reference frame, and so the hashes."""
        return self._settled != self._settling_done()

    @property
    def is_of_earlier_release(self) -> bool:
        """Whether `result` was made by other algorithms than this Mien's."""
        return self.result is not self._planned

    @cached_property
    def stored(self) -> Stored:
        """The records of `result`."""
        return Stored.of(self.result) if self.result else Stored({})

    @property
    def evidence_kind(self) -> type[Evidence] | None:
        """What the method stores with each frame."""
        method = METHODS.get(self.result.method) if self.result else None
        return method.evidence if method else None

    def read(self, slot: Slot[T]) -> T | None:
        """A whole record, if it has been computed."""
        if slot not in self._records and self.stored.has(slot):
            self._records[slot] = self.stored.read(slot)
        return self._records.get(slot)

    def latest(self, slot: Slot[T]) -> T | None:
        """As `read`, or else that of the last run, which the choices have made out of date."""
        if (record := self.read(slot)) is None:
            with suppress(MienError):
                last = open_result(self.entry.result)
                return Stored.of(last).read(slot) if last.reference == self.reference else None
        return record

    def read_frame(self, slot: FrameSlot[T], frame: int) -> T | None:
        """A part of a frame, if it has been computed."""
        wanted = self.result and frame in self.result.requested_frames
        found = wanted and self.stored.has_frame(slot, frame)
        return self.stored.read_frame(slot, frame) if found else None

    def face(self, frame: int) -> tuple[TrackedMesh | None, SolvedFrame | None]:
        """A frame's mesh and its solve, as far as they have been computed."""
        if (
            self.result
            and frame in self.result.requested_frames
            and self.stored.has_frame(TRACKED, frame)
        ):
            return read_face(self.stored, frame)
        return None, None

    def evidence(self, frame: int) -> Evidence | None:
        """Of a frame that has been tracked. An earlier release may not have stored all of it."""
        kind = self.evidence_kind
        with suppress(*[KeyError] * self.is_of_earlier_release):
            return self.read_frame(evidence_slot(kind), frame) if kind else None
        return None

    def latest_mesh(self, frame: int) -> TrackedMesh | None:
        """A frame's mesh, or else that of the last run."""
        if (mesh := self.read_frame(TRACKED, frame)) is None:
            with suppress(MienError):
                return Stored.of(open_result(self.entry.result)).read_frame(TRACKED, frame)
        return mesh

    @property
    def animation(self) -> Animation | None:
        """The actor, its model and its texture, once they are computed."""
        if not (self.result and self.stored.has(TEXTURE)):
            return None
        best = actor_slot(self.stored), texture_slot(self.stored), self.stored.has(BITE)
        return self._animations.setdefault(best, Animation(self.result, ()))

    @property
    def mesh(self) -> Mesh:
        """The neutral stage's mesh, for a caller that has seen a later record."""
        mesh = self.read(MESH)
        assert mesh is not None
        return mesh

    @cached_property
    def edges(self) -> np.ndarray:
        """(e, 2) sides of the mesh's quads."""
        return topology.edges(self.mesh.quads)[0]

    @cached_property
    def replay(self) -> Replay | None:
        """The tracker as it ran, unless that was an earlier Mien's."""
        if self.result is None or self.is_of_earlier_release:
            return None
        return Replay(self.result, self.take.footage)

    def seen(self, frame: int) -> Observation:
        """What the tracker read in a frame that it has tracked, in the reference's head axes."""
        assert self.replay is not None
        if frame not in self._seen:
            self._seen = {frame: self.replay.seen(frame)}
        return self._seen[frame]

    def head_from_world(self) -> np.ndarray:
        """The axes in which the face of the reference frame is upright, as far as is known."""
        mesh = self.read(MESH)
        return np.eye(4) if mesh is None else rigid.invert(mesh.world_from_head)

    def standing(self) -> Standing:
        """Look at the disk again."""
        if self.result is None or self._planned is None:
            return Standing(obstacle=self.obstacle)
        stages, frames, named = self._planned.stages, self.result.frames, self.read(WEIGHT_NAMES)
        names = named.weight_names if named else ()
        for frame in frames:
            known = self._figures.get(frame)
            if not known or (
                names and names[0] not in known and self.stored.has_frame(SOLVED, frame)
            ):
                mesh, solved = read_face(self.stored, frame)
                self._figures[frame] = figures_of(
                    mesh,
                    self.evidence(frame),
                    solved if names else None,
                    self.head_from_world(),
                    names,
                )
        lost = {frame for frame in frames if self._figures[frame]["lost"]}
        unsure = {frame for frame in frames if self._figures[frame]["confidence"] < DOUBTFUL_BELOW}
        return Standing(
            stages,
            warnings=(*[_EARLIER_RELEASE] * self.is_of_earlier_release, *self.result.warnings),
            frames=frames,
            curves=curves_of([self._figures[frame] for frame in frames], names),
            doubtful=tuple(sorted(unsure - lost)),
            lost=tuple(sorted(lost)),
        )

    def _read_people(self) -> People | None:
        """Who is in the take does not depend on who is chosen, so any run's record will do."""
        if self._planned and PEOPLE.stage in self._planned.stages:
            output = self._planned.output(PEOPLE.stage)
            for one in (output, *output.others()):
                with suppress(MienError):
                    people = Stored({PEOPLE.stage: one}).read(PEOPLE)
                    if one is output or {*people.cameras} == {*self.take.footage.names}:
                        return people
        return None

    def _settling_done(self) -> set[str]:
        stages = self._planned.stages if self._planned else {}
        settling = (one.name for one in all_stages() if one.settles and one.name in stages)
        return {name for name in settling if stages[name].status.state is State.DONE}
