"""How far a calibration can be trusted, in figures and in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class CameraReport:
    """One camera's figures. Errors are root mean squares in pixels.

    Attributes:
        views: how many were used.
        error: on those views.
        held_out_error: on each of them when it was left out of the fit.
        coverage: the share of the picture in which corners were found.
        focal: focal length in pixels.
        focal_uncertainty: its standard deviation; zero if the lens was given.
        centre_uncertainty: that of the principal point.
        lens_terms: the distortion terms in use.
        rejected: for each reason, the frames whose views were left out.
    """

    name: str
    views: int
    error: float
    held_out_error: float
    coverage: float
    focal: float
    focal_uncertainty: float
    centre_uncertainty: float
    lens_terms: tuple[str, ...]
    rejected: dict[str, tuple[int, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Overlap:
    """An edge of the overlap graph: the number of views that two cameras share."""

    first: str
    second: str
    views: int


@dataclass(frozen=True)
class Report:
    """A calibration's figures and verdict. `str` gives it as text.

    Attributes:
        error: over all cameras, in pixels.
        held_out_error: likewise.
        advice: what to record next.
        notes: what was found out about the board and the footage.
        length_error: millimetres, between the corners of held-out views; None with one camera.
    """

    board: str
    grade: Literal["good", "usable", "poor"]
    error: float
    held_out_error: float
    cameras: tuple[CameraReport, ...]
    overlaps: tuple[Overlap, ...] = ()
    advice: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    length_error: float | None = None

    @property
    def verdict(self) -> str:
        """The grade as a sentence."""
        return {
            "good": "Good: this rig can be trusted.",
            "usable": "Usable, but more footage would make it better.",
            "poor": "Poor: do not rely on this rig.",
        }[self.grade]

    def __str__(self) -> str:
        table = [("camera", "views", "error", "held out", "coverage", "focal", "centre", "lens")]
        table += [
            (
                one.name,
                str(one.views),
                f"{one.error:.3f} px",
                f"{one.held_out_error:.3f} px",
                f"{one.coverage:.0%}",
                f"{one.focal:.1f} ± {one.focal_uncertainty:.1f} px",
                f"± {one.centre_uncertainty:.1f} px",
                " ".join(one.lens_terms),
            )
            for one in self.cameras
        ]
        lines = [f"Board: {self.board}", *self.notes, "", *aligned(table), ""]
        for camera in self.cameras:
            for reason, frames in camera.rejected.items():
                lines.append(f"Left out of {camera.name}, {reason}: {_listed(frames)}")
        if self.overlaps:
            shared = (f"{one.first}–{one.second} {one.views}" for one in self.overlaps)
            lines.append(f"Shared views: {', '.join(shared)}")
        lines.append(f"RMS error: {self.error:.3f} px; held out: {self.held_out_error:.3f} px")
        if self.length_error is not None:
            lines.append(f"Error of lengths on the board, held out: {self.length_error:.3f} mm")
        return "\n".join([*lines, "", self.verdict, *(f"- {line}" for line in self.advice)])


def aligned(table: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells as lines whose columns line up."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _listed(frames: tuple[int, ...]) -> str:
    more = f" and {len(frames) - 12} more" if len(frames) > 12 else ""
    return f"frame{'s' * (len(frames) > 1)} {', '.join(map(str, frames[:12]))}{more}"
