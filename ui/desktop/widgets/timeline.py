"""The playhead, with curves under it and doubtful frames marked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QElapsedTimer, Qt, Signal
from PySide6.QtGui import QColor, QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from ui.desktop.theme import BAD, SERIES, TEXT, WARN, icon
from ui.desktop.widgets.basics import button, label, row, timer

_FEW = 20  # frames


def plot(height: int | None = None, **labels: str) -> pg.PlotWidget:
    """A plot that the mouse leaves alone."""
    made = pg.PlotWidget(enableMenu=False, labels=labels)
    made.setMouseEnabled(False, False)
    made.hideButtons()
    for side in labels:
        made.getAxis(side).enableAutoSIPrefix(False)
    if height:
        made.setFixedHeight(height)
    return made


class Timeline(QWidget):
    """`moved` carries the frame under the playhead."""

    moved = Signal(int)

    def __init__(self, height: int = 96) -> None:
        super().__init__()
        self.frame, self.frames, self._rate = 0, range(1), 30.0
        self.play = button("", self.toggle, "Play or pause (Space). Arrow keys step.", "play")
        self._where = label(role="muted")
        self._where.setMinimumWidth(74)
        self._plot = plot(height)
        self._plot.hideAxis("left")
        self._plot.setYRange(0, 1.45, padding=0.02)
        self._legend = self._plot.addLegend(offset=(2, -1), colCount=8, verSpacing=-8)
        self._legend.anchor((0, 0), (0, 0), (2, -6))
        self._head = pg.InfiniteLine(pen=pg.mkPen(TEXT, width=2))
        self._plot.addItem(self._head)
        self._drawn: list[Any] = []
        self._plot.getViewBox().mouseClickEvent = self._plot.getViewBox().mouseDragEvent = (
            self._point
        )
        self.setLayout(row(self.play, self._where, self._plot, margin=4, grow=self._plot))
        self._timer, self._clock = timer(self, 10, self._tick), QElapsedTimer()
        keys = {
            Qt.Key.Key_Space: self.toggle,
            Qt.Key.Key_Left: lambda: self.go_to(self.frame - 1),
            Qt.Key.Key_Right: lambda: self.go_to(self.frame + 1),
            Qt.Key.Key_Home: lambda: self.go_to(self.frames[0]),
            Qt.Key.Key_End: lambda: self.go_to(self.frames[-1]),
        }
        for key, action in keys.items():
            QShortcut(QKeySequence(key), self, action)

    def set_frames(self, frames: range, rate: float) -> None:
        """The frames that can be shown, and how fast they play."""
        self.frames, self._rate = frames, rate
        self._plot.setXRange(frames.start - 0.5, frames.stop - 0.5, padding=0.005)
        few = len(frames) < _FEW  # the axis would number fractions of a frame
        self._plot.getAxis("bottom").setTicks([[(n, str(n)) for n in frames]] if few else None)
        self._place(self.frame)

    def show_curves(
        self,
        frames: Sequence[int],
        curves: Mapping[str, np.ndarray],
        doubtful: Sequence[int] = (),
        lost: Sequence[int] = (),
    ) -> None:
        """Curves from 0 to 1 over some frames."""
        for item in self._drawn:
            self._plot.removeItem(item)
        self._drawn = []
        for name, marked, colour in (("doubtful", doubtful, WARN), ("lost", lost, BAD)):
            if len(marked):
                shade = QColor(f"#70{colour[1:]}")
                self._drawn.append(
                    pg.BarGraphItem(
                        x=marked, width=1, height=1, brush=shade, pen=(0, 0, 0, 0), name=name
                    )
                )
        for (name, values), colour in zip(curves.items(), SERIES, strict=False):
            if np.isfinite(values).any():
                self._drawn.append(
                    pg.PlotDataItem(frames, values, pen=colour, name=name, connect="finite")
                )
        for item in self._drawn:
            self._plot.addItem(item)

    def go_to(self, frame: int) -> None:
        """Move the playhead."""
        before = self.frame
        self._place(frame)
        if self.frame != before:
            self.moved.emit(self.frame)

    def toggle(self) -> None:
        """Play in real time, skipping frames if need be, or pause."""
        if self._timer.isActive():
            self._timer.stop()
        else:
            self._played_from = self.frame - self.frames.start
            self._clock.start()
            self._timer.start()
        self.play.setIcon(icon("pause" if self._timer.isActive() else "play"))

    def hideEvent(self, event: QHideEvent) -> None:
        """Pause."""
        if self._timer.isActive():
            self.toggle()

    def _place(self, frame: int) -> None:
        self.frame = min(max(frame, self.frames[0]), self.frames[-1])
        self._head.setValue(self.frame)
        self._where.setText(f"{self.frame} / {self.frames[-1]}")

    def _tick(self) -> None:
        played = self._played_from + int(self._clock.elapsed() / 1000 * self._rate)
        self.go_to(self.frames[played % len(self.frames)])

    def _point(self, event: Any, **_: object) -> None:
        event.accept()
        self.go_to(round(self._plot.getViewBox().mapToView(event.pos()).x()))
