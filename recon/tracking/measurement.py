"""What sets one tracking method apart from another: how it measures the skin."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from calibration.camera import Camera
from recon.deform.expression import expression_changes
from recon.deform.morphable import Fit, Morphable, Prior
from recon.deform.targets import Targets
from recon.model import FaceModel
from recon.neutral.fitting import Neutral
from recon.observation.observer import Observation
from recon.tracking.confidence import REGIONS, SkinSupport
from recon.tracking.effort import EFFORTS, Effort
from recon.tracking.frames import FrameInput, PreparedFrame
from recon.tracking.recovery import fit_to_landmarks
from recon.views import Views


class Measurement(Protocol):
    """Anything that says where spots of skin are."""

    @property
    def targets(self) -> Targets:
        """For the deformer."""


class Evidence(Protocol):
    """A frozen dataclass of arrays in the world, kept so that a person can judge a frame."""

    def constraints(self, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For (k, 3) anchors on the mesh: whether each was measured, its target and residual."""

    def figures(self) -> dict[str, float]:
        """By name, from 0 to 1, to plot beside the confidence."""


M = TypeVar("M", bound=Measurement)  # of motion between two frames
F = TypeVar("F", bound=Measurement)  # against the reference frame, at the finest scale


@dataclass(frozen=True)
class Reference:
    """What tracking starts from; the cameras are in its head axes.

    Attributes:
        prior: on the blend shape weights, for a method that takes one.
    """

    model: FaceModel
    neutral: Neutral
    cameras: Sequence[Camera]
    frame: PreparedFrame
    prior: Prior | None = None
    effort: Effort = EFFORTS["standard"]

    @cached_property
    def facing(self) -> np.ndarray:
        """(c, n) as the measurements take it, without what is covered or masked."""
        rest = self.neutral.vertices
        masked = self.frame.input.edits.masked(self.model, self.cameras, rest)
        return self.frame.seen.facing(rest, self.model.triangles) * ~masked


@dataclass(frozen=True)
class TrackerState:
    """A face in the reference frame's head axes.

    Attributes:
        vertices: (n, 3) float32.
        fit: the head's pose, and the change of its blend shape weights since the reference.
        confidences: (3,) float32 from 0 to 1, for each of the `REGIONS`.
    """

    vertices: np.ndarray
    fit: Fit
    confidences: np.ndarray = field(default_factory=lambda: np.ones(len(REGIONS), np.float32))

    @property
    def confidence(self) -> float:
        """That of its worst region."""
        return float(self.confidences.min())

    @property
    def rotation(self) -> np.ndarray:
        """(3, 3) of the head since the reference frame."""
        return self.fit.world_from_head[:3, :3]


@dataclass(frozen=True)
class TrackedFrame(Generic[M, F]):
    """A face, and what was measured to get it."""

    state: TrackerState
    seen: Observation
    motion: M
    skin: F


class MeasurementModel(ABC, Generic[M, F]):
    """One actor's skin, as a method measures it.

    `facing` is from `Views.facing`, and `rotation` is the head's (3, 3) since the reference frame.
    The methods that are not abstract suit cameras that measure depth.

    Attributes:
        timing_names: what to call `motion`, and the other measurements, in timings.
        at_rest: what `coarse` and `fine` give in the reference frame.
        layout: dataclasses that hold for every frame, and that the evidence refers to.
        silhouette_weight: how much the face's outline counts; other views measure that skin better.
        shapes: the blend shapes, as changes to the reference frame's face.
    """

    timing_names: tuple[str, str]
    at_rest: tuple[Targets, F]
    layout: tuple[object, ...] = ()
    silhouette_weight = 0.0

    def __init__(self, reference: Reference) -> None:
        self.reference, neutral = reference, reference.neutral
        self.shapes: Morphable = expression_changes(
            reference.model, neutral.vertices, neutral.weights, sparse=False
        )

    @abstractmethod
    def motion(
        self,
        vertices: np.ndarray,
        guess: np.ndarray,
        before: Observation,
        after: Observation,
        masked: np.ndarray,
    ) -> M:
        """Where the skin has gone from `vertices`, from a `guess` at that; `masked` is (c, n)."""

    @abstractmethod
    def coarse(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Targets:
        """Where the reference frame's skin is now, from within a few millimetres."""

    @abstractmethod
    def fine(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> F:
        """Where the reference frame's skin is now, from within a millimetre."""

    @abstractmethod
    def support(self, skin: F) -> SkinSupport:
        """What `fine` found of the skin that it knew in the reference frame."""

    @abstractmethod
    def evidence(
        self, frame: TrackedFrame[M, F], cameras: Sequence[Camera], world_from_rest: np.ndarray
    ) -> Evidence:
        """What to store of a frame, for these cameras of the footage."""

    def search(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, rotation: np.ndarray
    ) -> Targets:
        """As `coarse`, from as far off as it can, for a face that was found by its landmarks."""
        return self.coarse(views, vertices, facing, rotation)

    def remember(self, views: Views, state: TrackerState, facing: np.ndarray) -> None:
        """Learn how the skin looks in an anchor frame, before any other frame is tracked."""

    def locate(self, frame: FrameInput) -> Fit | None:
        """The pose and expression of a face that has been lost, if it shows."""
        reference = self.reference
        return fit_to_landmarks(reference.model, self.shapes, reference.cameras, frame)

    def landmark_weight(self, last: TrackerState) -> float:
        """How much the landmarks count in the frame after this one."""
        return 1.0

    def fit(self, targets: Targets, start: Fit, tolerances: tuple[float, ...]) -> Fit:
        """The pose and blend shapes that best explain some targets."""
        return self.shapes.fit(targets, start, tolerances)

    def complete(self, vertices: np.ndarray, fit: Fit) -> np.ndarray:
        """The deformed (n, 3) vertices, with whatever the cameras cannot see filled in."""
        return vertices
