"""What a tracking method declares. It is light to import, as the command line lists methods."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from recon.settings import setting
from recon.tracking.effort import EFFORTS

if TYPE_CHECKING:
    from recon.tracking.measurement import Evidence, MeasurementModel, Reference

S = TypeVar("S")


@dataclass(frozen=True)
class TrackerSettings:
    """The settings that every method shares."""

    quality: str = setting(
        "standard", "A draft is quicker and rougher, for checking a take.", choices=tuple(EFFORTS)
    )
    most_cameras: int = setting(
        8, "A larger rig is tracked in this many, which together see the skin best.", range=(2, 128)
    )
    stiffness: float = setting(
        100.0,
        "Resistance of the skin to bending. Raise it if the mesh shivers.",
        range=(0.1, 10000.0),
    )


class TrackingMethod(ABC, Generic[S]):
    """One way of measuring the skin. List an instance in `recon.methods.METHODS`.

    Attributes:
        name: for `--method`, and as stored in a result.
        cameras: the fewest that it works with, and the most or None.
        settings: a frozen dataclass of `setting` fields, which join the `[track]` table.
        follows_landmarks: whether every frame must come with its landmarks.
        takes_prior: whether it uses a prior on the blend shape weights.
    """

    name: str
    cameras: tuple[int, int | None]
    settings: type[S]
    follows_landmarks = False
    takes_prior = False

    def suits(self, count: int) -> bool:
        """Whether it works with so many cameras."""
        fewest, most = self.cameras
        return fewest <= count <= (most or count)

    @property
    @abstractmethod
    def evidence(self) -> type[Evidence]:
        """The dataclass that is stored with each frame; the window offers the views for it."""

    @abstractmethod
    def start(self, reference: Reference, settings: S) -> MeasurementModel:
        """Learn the actor's skin from the reference frame."""
