"""Correcting a frame by dragging its points, and masking what should not be measured."""

from dataclasses import replace

import numpy as np

from recon.landmarks import layout
from recon.model import load_model
from studio.pipeline.corrections import (
    Corrections,
    Mask,
    Point,
    read_corrections,
    write_corrections,
)
from studio.project.choices import corrections_file
from studio.store.schema import MESH
from ui.desktop.marks import CLAY, Dots, Lines, Mark, rgb
from ui.desktop.reconstruct.study import Study
from ui.desktop.theme import BAD, GOOD, WARN
from ui.desktop.views.history import History
from ui.desktop.views.view import Drawing, StageView, surface
from ui.desktop.widgets.basics import button, choice, label, number

_HANDLES = np.union1d(layout.FEATURES[::2], list(layout.NAMED.values()))
_BOX = np.array([[0, 1], [2, 1], [2, 3], [0, 3]])


class CorrectionsView(StageView):
    """It draws on the last run's mesh, since each correction makes that run out of date."""

    title = "Correct"

    def __init__(self) -> None:
        super().__init__()
        self.history, self.regions = History(self, self._keep), list(load_model().regions)
        tools = [
            "drag a point",
            "mask a box",
            *(f"mask {r.replace('_', ' ')}" for r in self.regions),
        ]
        self.tool = choice(
            tools, "Drag in a picture, or choose a region and press Mask.", self._retool
        )
        self.tool.setMinimumWidth(160)
        self.length = number(10, (1, 1e6), "How long a mask lasts, from this frame.", "frames")
        self.mask_region = button(
            "Mask", self._mask_region, "Let the blend shapes carry this region."
        )
        clear = button(
            "Clear this frame", self._clear, "Remove its points, and the masks that cover it."
        )
        self.lay_out(
            label("Tool"),
            self.tool,
            self.length,
            self.mask_region,
            None,
            self.history.button,
            clear,
        )
        self._study: Study | None = None
        self._kept = self._shown = Corrections()
        self._frame, self._handles = 0, dict[str, np.ndarray]()
        self._retool()

    def attach(self, study: Study) -> None:
        """Read the take's corrections."""
        if not self._study or self._study.entry.folder != study.entry.folder:
            self.history.clear()
        self._study, file = study, corrections_file(study.entry)
        self._kept = self._shown = read_corrections(
            file if file.exists() else None, study.all_sizes, self.regions
        )

    def options(self) -> Corrections:
        """With the one that is being dragged."""
        return self._shown

    def compose(self, study: Study, frame: int, options: Corrections) -> Drawing | None:
        """Handles on the mesh, the operator's points, and the masks."""
        mesh = study.latest_mesh(frame)
        if mesh is None or study.read(MESH) is None:
            return None
        model, vertices = study.stored.model(), mesh.vertices
        names, marks = study.take.footage.names, model.landmarks.on(vertices)
        edits, handles = options.at(frame, names), {}
        masked = edits.masked(model, study.cameras, vertices)
        overlays: dict[str, list[Mark]] = {}
        for index, camera in enumerate(study.cameras):
            handles[camera.name] = pixels = camera.project(marks)
            own = [point for point in edits.points if point[0] == index]
            moves = np.array([(pixels[mark], pixel) for _, mark, *pixel in own]).reshape(-1, 2, 2)
            boxes = np.array([box for place, *box in edits.boxes if place == index]).reshape(-1, 4)[
                :, _BOX
            ]
            overlays[camera.name] = [
                Dots(camera.project(vertices[masked[index]]), f"#80{BAD[1:]}", 2),
                Lines(np.stack([boxes, np.roll(boxes, 1, 1)], 2).reshape(-1, 2, 2), BAD),
                Dots(pixels[_HANDLES], GOOD, 3),
                Lines(moves, WARN),
                Dots(moves[:, 1], WARN, 8),
            ]
            pixels[[mark for _, mark, *_ in own]] = moves[:, 1]
        paint = np.where(masked.T.any(1, keepdims=True), rgb(BAD), rgb(CLAY))
        solids: list[Mark] = [
            surface(study, vertices, colours=paint),
            Dots(marks[_HANDLES], GOOD, 4),
        ]
        note = "After a change, press Run: only the frames that it reaches are tracked again."
        legend = [(WARN, "yours"), (BAD, "masked")]
        return Drawing(
            overlays,
            solids,
            study.head_from_world(),
            legend=legend,
            note=note,
            extra=(frame, handles),
        )

    def present(self, drawing: Drawing) -> None:
        """Remember where the handles are."""
        self._frame, self._handles = drawing.extra or (0, {})

    def take_hold(self, camera: str, pixel: np.ndarray, reach: float) -> bool:
        """Of a handle, or of a new box's corner."""
        if camera not in self._handles or self.tool.currentIndex() > 1:
            return False
        apart = np.linalg.norm(self._handles[camera][_HANDLES] - pixel, axis=1)
        self._held = camera, int(_HANDLES[apart.argmin()]), pixel
        return self.tool.currentIndex() == 1 or bool(apart.min() < reach)

    def drag(self, pixel: np.ndarray, finished: bool) -> None:
        """Move the point or stretch the box, and keep it once it is let go."""
        assert self._study is not None
        (camera, mark, corner), kept = self._held, self._kept
        pixel = pixel.clip(0, np.subtract(self._study.all_sizes[camera], 1)).round(2)
        if self.tool.currentIndex():
            left, top, right, bottom = np.sort([corner.round(2), pixel], axis=0).ravel().tolist()
            mask = Mask(self._span(), camera=camera, box=(left, top, right, bottom))
            self._shown = replace(kept, mask=(*kept.mask, mask))
        else:
            others = (
                p
                for p in kept.point
                if (p.frame, p.camera, p.landmark) != (self._frame, camera, mark)
            )
            point = Point(self._frame, camera, mark, (pixel[0].item(), pixel[1].item()))
            self._shown = replace(kept, point=(*others, point))
        if finished:
            self.history.change(kept, self._shown)
        self.changed.emit()

    def _span(self) -> tuple[int, int]:
        return self._frame, self._frame + int(self.length.value())

    def _retool(self) -> None:
        self.length.setVisible(self.tool.currentIndex() > 0)
        self.mask_region.setVisible(self.tool.currentIndex() > 1)

    def _mask_region(self) -> None:
        mask = Mask(self._span(), self.regions[self.tool.currentIndex() - 2])
        self.history.change(self._kept, replace(self._kept, mask=(*self._kept.mask, mask)))

    def _clear(self) -> None:
        masks = tuple(one for one in self._kept.mask if self._frame not in range(*one.frames))
        points = tuple(one for one in self._kept.point if one.frame != self._frame)
        self.history.change(self._kept, Corrections(masks, points))

    def _keep(self, corrections: Corrections) -> None:
        if self._study:
            self._kept = self._shown = corrections
            write_corrections(corrections_file(self._study.entry), corrections)
            self.edited.emit()
