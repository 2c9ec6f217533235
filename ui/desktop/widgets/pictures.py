"""Camera pictures with marks on them, in a grid."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QStyle, QStyleOption, QWidget

from ui.desktop.marks import Area, Dots, Facets, Lines, Mark
from ui.desktop.theme import STAGE
from ui.desktop.widgets.basics import label, say

_GAP = 2  # screen pixels between panes
_CROWD, _SMALL_PANE = 500, 300  # dots, and screen pixels, beyond which they would hide the face
_GRAB_RADIUS = 9  # screen pixels


class _Marks(pg.GraphicsObject):
    """One item for all marks, since thousands of items would take too long to draw."""

    def __init__(self) -> None:
        super().__init__()
        self.marks: Sequence[Mark] = ()
        self._lines = pg.Qt.internals.PrimitiveArray(QLineF, 4)

    def boundingRect(self) -> QRectF:
        return QRectF(-1e5, -1e5, 2e5, 2e5)

    def paint(self, painter: QPainter, *_: object) -> None:
        for mark in self.marks:
            if isinstance(mark, Dots) and len(mark.points):
                crowded = len(mark.points) > _CROWD and self.getViewBox().height() < _SMALL_PANE
                pen = pg.mkPen(QColor(mark.colour), width=1 if crowded else mark.size)
                pen.setCapStyle(
                    Qt.PenCapStyle.RoundCap if mark.size > 4 else Qt.PenCapStyle.SquareCap
                )
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, mark.size > 4)
                painter.setPen(pen)
                painter.drawPointsNp(*np.ascontiguousarray(mark.points.T, float))
            elif isinstance(mark, Lines) and len(mark.ends):
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(mark.ends) < 500)
                painter.setPen(pg.mkPen(QColor(mark.colour)))
                self._lines.resize(len(mark.ends))
                self._lines.ndarray()[:] = mark.ends.reshape(-1, 4)
                painter.drawLines(*self._lines.drawargs())
            elif isinstance(mark, Facets) and len(mark.corners):
                joined = np.tile([1, 1, 0], len(mark.corners))
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
                path = pg.arrayToQPath(*mark.corners.reshape(-1, 2).T, joined)
                painter.fillPath(path, QColor(mark.colour))
            elif isinstance(mark, Area) and len(mark.points):
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
                painter.fillPath(pg.arrayToQPath(*mark.points.T, mark.joined), QColor(mark.colour))


class _Box(pg.ViewBox):
    def __init__(self, grid: "PictureGrid", name: str) -> None:
        super().__init__(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0)
        self._grid, self._name, self._holding = grid, name, False

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        if event.double():
            self._grid.toggle_solo(self._name)
        else:
            self._grid.clicked.emit(self._name, self._pixel(event.pos()))

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.isStart():
            reach = _GRAB_RADIUS * self.viewPixelSize()[0]
            self._holding = self._grid.grab_at(
                self._name, self._pixel(event.buttonDownPos()), reach
            )
        if self._holding:
            event.accept()
            self._grid.dragged.emit(self._pixel(event.pos()), event.isFinish())
        else:
            super().mouseDragEvent(event, axis)

    def _pixel(self, position: Any) -> np.ndarray:
        return np.array(self.mapToView(position).toTuple())


class Picture(pg.GraphicsView):
    """One camera."""

    def __init__(self, grid: "PictureGrid", name: str, size: tuple[int, int]) -> None:
        super().__init__(grid)
        self.name, self.picture_size = name, size
        self.box, self.image, self.marks = _Box(grid, name), pg.ImageItem(), _Marks()
        self.setCentralItem(self.box)
        self.box.addItem(self.image)
        self.box.addItem(self.marks, ignoreBounds=True)
        self.caption = label(name)
        self.caption.setParent(self)
        self.caption.setStyleSheet("background: #b0131519; padding: 2px 6px; border-radius: 3px;")
        self.caption.move(4, 4)
        self.setToolTip("Scroll to zoom, drag to pan, double-click to see this camera alone.")
        self.frame(None)

    def frame(self, points: np.ndarray | None) -> None:
        """Zoom to (k, 2) points, or to the whole picture."""
        low, high = (
            (points.min(0), points.max(0)) if points is not None else ((0, 0), self.picture_size)
        )
        self._framed = QRectF(*low, *np.subtract(high, low)), 0 if points is None else 0.05
        self.reframe()

    def reframe(self) -> None:
        """Go back to that zoom."""
        self.box.setRange(self._framed[0], padding=self._framed[1])

    def show_frame(
        self, image: np.ndarray | None, marks: Sequence[Mark], note: str, role: str
    ) -> None:
        """`image` may be a reduced copy of the camera's; `note` follows its name."""
        self.image.setVisible(image is not None)
        if image is not None and image is not self.image.image:
            self.image.setImage(image, autoLevels=False)
            self.image.setRect(QRectF(-0.5, -0.5, *self.picture_size))
        self.marks.marks = marks
        self.marks.update()
        note, role = (note, role) if image is not None or note else ("no frame", "warn")
        if (text := f"{self.name} · {note}" if note else self.name) != self.caption.text():
            say(self.caption, text, role)
            self.caption.adjustSize()


class PictureGrid(QWidget):
    """Every camera, as large as they fit.

    Attributes:
        grab_at: given a camera, a pixel and a reach, says whether a drag there moves something.
    """

    clicked = Signal(str, object)
    dragged = Signal(object, bool)

    def __init__(self) -> None:
        super().__init__()
        self.pictures: dict[str, Picture] = {}
        self.solo: str | None = None
        self.grab_at: Callable[[str, np.ndarray, float], bool] = lambda *_: False
        self._aspect: float | None = None
        self.setMinimumSize(200, 120)
        self.setStyleSheet(f"PictureGrid {{ background: {STAGE}; }}")

    def set_cameras(self, sizes: Mapping[str, tuple[int, int]]) -> None:
        """Show these cameras from now on."""
        if dict(sizes) != {name: one.picture_size for name, one in self.pictures.items()}:
            for picture in self.pictures.values():
                picture.hide()
                picture.deleteLater()
            self.pictures = {name: Picture(self, name, size) for name, size in sizes.items()}
            self.solo, self._aspect = None, None
            self._arrange()

    def frame(self, points: Mapping[str, np.ndarray]) -> None:
        """Zoom each camera to its (k, 2) points, or to its whole picture if it has none."""
        for name, picture in self.pictures.items():
            picture.frame(points.get(name))
        shapes = [np.divide(*np.ptp(own, axis=0)) for own in points.values()]
        self._aspect = float(np.median(shapes)) if shapes else None
        self._arrange()

    def show_frames(
        self,
        images: Sequence[np.ndarray | None],
        marks: Mapping[str, Sequence[Mark]] | None = None,
        notes: Mapping[str, tuple[str, str]] | None = None,
    ) -> None:
        """Each camera's picture, its marks, and a note with its colour's role."""
        for (name, picture), image in zip(self.pictures.items(), images, strict=True):
            picture.show_frame(
                image, (marks or {}).get(name, ()), *(notes or {}).get(name, ("", ""))
            )

    def toggle_solo(self, name: str) -> None:
        """Show one camera alone, or all again."""
        self.set_solo(None if self.solo else name)

    def set_solo(self, name: str | None) -> None:
        """Show one camera alone, or with None all."""
        if name != self.solo:
            self.solo = name
            self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Lay the pictures out anew."""
        self._arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Fill the room between the pictures."""
        option = QStyleOption()
        option.initFrom(self)
        with QPainter(self) as painter:
            self.style().drawPrimitive(QStyle.PrimitiveElement.PE_Widget, option, painter, self)

    def _arrange(self) -> None:
        shown = [one for name, one in self.pictures.items() if self.solo in (None, name)]
        for picture in self.pictures.values():
            picture.setVisible(picture in shown)
        if not shown:
            return
        aspect = self._aspect or shown[0].picture_size[0] / shown[0].picture_size[1]
        columns = max(
            range(1, len(shown) + 1),
            key=lambda n: min(self.width() / n, self.height() / -(-len(shown) // n) * aspect),
        )
        rows = -(-len(shown) // columns)
        width = self.width() // columns
        height = min(self.height() // rows, int(width / aspect * (1.25 if self._aspect else 1)))
        height = self.height() if len(shown) == 1 else height
        top = (self.height() - rows * height) // 2
        for index, picture in enumerate(shown):
            y, x = divmod(index, columns)
            picture.setGeometry(x * width, top + y * height, width - _GAP, height - _GAP)
            picture.reframe()
