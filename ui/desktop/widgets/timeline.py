"""The playhead and its timecode, with curves under it and doubtful frames marked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from studio.footage.speaker import Speaker
from studio.footage.timecode import Timecode
from studio.footage.tracks import Tracks
from ui.desktop.theme import BAD, SERIES, TEXT, WARN, icon
from ui.desktop.widgets.basics import button, column, label, row, tick, timer

_FEW = 20  # frames
_SOUND_TIP = "Hear the take as it plays."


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
    """`moved` carries the frame under the playhead. While it plays, the sound sets its pace."""

    moved = Signal(int)

    def __init__(self, height: int = 96) -> None:
        super().__init__()
        self.frame, self.frames, self._rate = 0, range(1), 30.0
        self.play = button("", self.toggle, "Play or pause (Space). Arrow keys step.", "play")
        self._where = label(role="muted")
        self.timecode = label()
        self.timecode.setMinimumWidth(self.timecode.fontMetrics().horizontalAdvance("0" * 11))
        self.sound = tick("Sound", _SOUND_TIP, True, self._restart)
        self._tracks: Tracks | None = None
        self._speaker: Speaker | None = None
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
        where = column(None, self.timecode, self._where, None)
        where.setSpacing(0)
        self.setLayout(row(self.play, where, self._plot, self.sound, margin=4, grow=self._plot))
        self.sound.hide()
        self._timer = timer(self, 10, self._tick)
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
        changed = (frames, rate) != (self.frames, self._rate)
        self.frames, self._rate = frames, rate
        self._plot.setXRange(frames.start - 0.5, frames.stop - 0.5, padding=0.005)
        few = len(frames) < _FEW  # the axis would number fractions of a frame
        self._plot.getAxis("bottom").setTicks([[(n, str(n)) for n in frames]] if few else None)
        self._place(self.frame)
        if changed:
            self._restart()

    def set_tracks(self, tracks: Tracks) -> None:
        """The timecode to show, and the sound to play."""
        if tracks != self._tracks:
            self._tracks = tracks
            self.sound.setVisible(bool(tracks.sound or tracks.fault))
            self._tell(tracks.fault)
            self._place(self.frame)
            self._restart()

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
        """Move the playhead. If it is playing, it plays on from there."""
        if self._move(frame):
            self._restart()

    def toggle(self) -> None:
        """Play in real time, skipping frames if need be, or pause."""
        if self._timer.isActive():
            self._timer.stop()
        else:
            self._timer.start()
        self._restart()
        self.play.setIcon(icon("pause" if self._timer.isActive() else "play"))

    def hideEvent(self, event: QHideEvent) -> None:
        """Pause."""
        if self._timer.isActive():
            self.toggle()

    def _restart(self) -> None:
        """Fall silent. If it is playing, the next tick begins again from the playhead."""
        if self._speaker:
            self._speaker.close()
            self._speaker = None

    def _tell(self, fault: str) -> None:
        self.sound.setText("Sound (unavailable)" if fault else "Sound")
        self.sound.setToolTip(fault or _SOUND_TIP)

    def _move(self, frame: int) -> bool:
        before = self.frame
        self._place(frame)
        if self.frame != before:
            self.moved.emit(self.frame)
        return self.frame != before

    def _place(self, frame: int) -> None:
        self.frame = min(max(frame, self.frames[0]), self.frames[-1])
        self._head.setValue(self.frame)
        self._where.setText(f"{self.frame} / {self.frames[-1]}")
        timecode = self._tracks.timecode if self._tracks else Timecode(0, self._rate)
        self.timecode.setText(timecode.label(self.frame))

    def _tick(self) -> None:
        sound = self._tracks.sound if self._tracks and self.sound.isChecked() else None
        if self._speaker is None:
            times = (
                frame / self._rate for frame in (self.frames.start, self.frames.stop, self.frame)
            )
            self._speaker = Speaker(sound, *times)
        if sound:
            self._tell(self._speaker.fault)
        self._move(int(self._speaker.position() * self._rate + 1e-6))

    def _point(self, event: Any, **_: object) -> None:
        event.accept()
        self.go_to(round(self._plot.getViewBox().mapToView(event.pos()).x()))
