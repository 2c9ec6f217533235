"""Landmarks in each picture, which can be dragged or placed by hand."""

from dataclasses import replace

import numpy as np

from calibration import rigid
from recon.landmarks import layout
from recon.model import load_model
from studio.pipeline.points import read_points, write_points
from studio.project.choices import Choices, points_file, read_choices, write_choices
from studio.store.schema import DETECTION, LANDMARKS
from ui.desktop.marks import Dots, Lines, Mark
from ui.desktop.reconstruct.study import Study
from ui.desktop.theme import ACCENT, BAD, GOOD, WARN
from ui.desktop.views.history import History
from ui.desktop.views.view import Drawing, StageView
from ui.desktop.widgets.basics import button, choice, label

_RINGS = (*layout.OPENINGS, layout.LIP_OUTLINE, layout.OUTLINE)
_CONTOURS = np.concatenate([np.c_[ring, np.roll(ring, 1)] for ring in _RINGS])
_SHOWN = np.union1d(layout.FEATURES, list(layout.NAMED.values()))


class LandmarksView(StageView):
    """The operator's points go to a file at once, which makes the stages out of date."""

    title, per_frame = "Landmarks", False

    def __init__(self) -> None:
        super().__init__()
        self.history = History(self, self._keep)
        names = (name.replace("_", " ") for name in layout.NAMED)
        self.placing = choice(["nothing", *names], "Then click it in two or more pictures.")
        self.placing.setMinimumWidth(150)
        clear = button(
            "Clear my points", lambda: self._change(self._given * np.nan), "Can be undone."
        )
        self.lay_out(
            label("Drag a point, or click to place"), self.placing, None, self.history.button, clear
        )
        self._study: Study | None = None
        self._unpinned: Choices | None = None
        self._given = self._moving = self._pixels = np.zeros((0, layout.COUNT, 2))

    def attach(self, study: Study) -> None:
        """Read the take's points."""
        file, footage = points_file(study.entry), study.take.footage
        if (
            not self._study
            or self._study.entry.folder != study.entry.folder
            or self._study.take.footage.names != footage.names
        ):
            self.history.clear()
            self._unpinned = None
        self._study, self._sizes = study, dict(zip(footage.names, footage.sizes, strict=True))
        self._given = self._moving = read_points(file if file.exists() else None, self._sizes)

    def options(self) -> np.ndarray:
        """The operator's points, one of which may be on the move."""
        return self._moving

    def compose(self, study: Study, frame: int, options: np.ndarray) -> Drawing:
        """What was found, with the operator's points in its place."""
        solved, placed = study.read(LANDMARKS), np.isfinite(options[..., 0])
        found = study.latest(DETECTION) or solved
        known = found.pixels if found and found.pixels.shape == options.shape else np.nan
        pixels = np.where(placed[..., None], options, known)
        overlays: dict[str, list[Mark]] = {}
        for index, name in enumerate(study.take.footage.names):
            own, seen = pixels[index], np.isfinite(pixels[index, :, 0])
            colour = GOOD if solved is None or solved.agreeing[index] else BAD
            overlays[name] = [
                Dots(own[seen], f"#70{colour[1:]}", 1.5),
                Lines(own[_CONTOURS[seen[_CONTOURS].all(1)]], f"#90{colour[1:]}"),
                Dots(own[_SHOWN[seen[_SHOWN]]], colour, 3),
                Dots(own[placed[index]], WARN, 8),
            ]
        solids: list[Mark] = []
        subject = np.eye(4)
        if solved is not None and np.isfinite(solved.points).any():
            points, model = solved.points, load_model()
            seen = np.isfinite(points[:, 0])
            subject = rigid.align(points[seen], model.landmarks.on(model.mean)[seen])
            solids = [
                Lines(points[_CONTOURS[seen[_CONTOURS].all(1)]], ACCENT),
                Dots(points[seen], GOOD),
            ]
        blind = [name for name, own in zip(overlays, pixels, strict=True) if np.isnan(own).all()]
        note = f"No face in {', '.join(blind)}. Place four points by hand, or run." if blind else ""
        if not blind and len(overlays) == 1:
            note = "One camera cannot place the landmarks in 3D. See Model fit."
        legend = [(GOOD, "found"), (WARN, "yours"), (BAD, "left out")]
        return Drawing(overlays, solids, subject, legend=legend, note=note, extra=pixels)

    def present(self, drawing: Drawing) -> None:
        """Remember where the points are, for dragging."""
        self._pixels = drawing.extra

    def click(self, camera: str, pixel: np.ndarray) -> None:
        """Place the chosen point."""
        if self.placing.currentIndex():
            landmark = list(layout.NAMED.values())[self.placing.currentIndex() - 1]
            self._held = list(self._sizes).index(camera), landmark
            self.drag(pixel, finished=True)

    def take_hold(self, camera: str, pixel: np.ndarray, reach: float) -> bool:
        """Of the nearest point."""
        index = list(self._sizes).index(camera)
        apart = np.nan_to_num(np.linalg.norm(self._pixels[index] - pixel, axis=1), nan=np.inf)
        self._held = index, int(apart.argmin())
        return bool(apart.min() < reach)

    def drag(self, pixel: np.ndarray, finished: bool) -> None:
        """Move it, and keep it once it is let go."""
        self._moving = self._given.copy()
        self._moving[self._held] = pixel.clip(
            0, np.subtract(list(self._sizes.values())[self._held[0]], 1)
        )
        if finished:
            self._change(self._moving)
        self.changed.emit()

    def _change(self, points: np.ndarray) -> None:
        self.history.change(self._given, points)

    def _keep(self, points: np.ndarray) -> None:
        if self._study:
            self._given = self._moving = points
            write_points(points_file(self._study.entry), list(self._sizes), points)
            self._pin_reference(self._study, bool(np.isfinite(points).any()))
            self.edited.emit()

    def _pin_reference(self, study: Study, pinned: bool) -> None:
        """Points belong to the frame that they were placed in, so no other may be chosen."""
        choices = read_choices(study.entry)
        if pinned and not isinstance(choices.reference, int):
            self._unpinned = choices
            write_choices(study.entry, replace(choices, reference=study.reference))
        elif not pinned and self._unpinned:
            write_choices(study.entry, replace(choices, reference=self._unpinned.reference))
            self._unpinned = None
