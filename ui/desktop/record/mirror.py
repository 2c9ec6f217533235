"""The live preview of the tracked face: a panel on the Record page, or a window of its own."""

from collections.abc import Callable, Iterator
from contextlib import closing

import cv2
import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QLabel, QWidget

from recon.model import load_model
from studio.capture.grouping import LiveSet
from studio.footage.pixels import developed
from studio.live.preview import SIDE, Preview, PreviewFrame
from ui.desktop.session import Session
from ui.desktop.theme import apply_theme
from ui.desktop.widgets.basics import choice, column, label, panel, row, tick
from ui.desktop.widgets.takes import pixmap
from ui.desktop.work import Newest

_PANEL_SIDE = 210  # pixels
_CALM_BACKLOG = 0.05  # of the recorder's queues, beyond which the preview stands aside


class Mirror(QWidget):
    """It works on the newest frame only, and not at all while the recorder is behind."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._live, self.worker = session.live, Newest("live face")
        self.on = tick(
            "Track", "Follow the face in one camera. Begin at rest.", False, self._restart
        )
        self.wrinkles = tick(
            "Wrinkles", "Learn the actor's wrinkles, and show them.", False, self._restart
        )
        self.camera = choice([], "The camera to track in.", self._restart)
        self.picture, self.note = (
            QLabel(alignment=Qt.AlignmentFlag.AlignCenter),
            label(role="muted", wrap=True),
        )
        self.setLayout(
            column(row(self.on, self.wrinkles), self.camera, self.picture, self.note, margin=10)
        )
        self._preview: Preview | None = None
        self._stale = False
        self._clicked: np.ndarray | None = None
        self.worker.failed.connect(session.tell)
        self.worker.failed.connect(lambda _: self.on.setChecked(False))
        self._live.shown.connect(self._see)
        self._live.changed.connect(self._list_cameras)
        self._restart()

    def release(self) -> None:
        """End the threads."""
        self.worker.close()
        if self._preview:
            self._preview.close()

    def choose(self, camera: str, pixel: np.ndarray) -> None:
        """Follow the face that was clicked, if it is in the camera that is tracked."""
        if camera == self.camera.currentText():
            self._clicked = pixel

    def _list_cameras(self) -> None:
        self.camera.clear()
        self.camera.addItems(list(self._live.sizes))
        self.camera.setCurrentIndex(self.camera.count() // 2)

    def _restart(self) -> None:
        self._stale = True
        for part in (self.picture, self.note, self.camera):
            part.setVisible(self.on.isChecked())
        self.note.setText("Looking for a face.")

    def _see(self, live: LiveSet) -> None:
        stream, recorder, place = self._live.stream, self._live.recorder, self.camera.currentIndex()
        if not (self.on.isChecked() and self.isVisible() and stream) or self.worker.busy:
            return
        if recorder and recorder.status().backlog > _CALM_BACKLOG:
            self.note.setText("Paused for the recorder.")
        elif (pixels := live.images[place]) is not None:
            anew, wrinkles, bayer = (
                self._stale,
                self.wrinkles.isChecked(),
                stream.bank.devices[place].bayer,
            )
            clicked, self._clicked, self._stale = self._clicked, None, False
            self.worker.request(
                lambda: self._track(developed(pixels, bayer, False), anew, wrinkles, clicked),
                self._show,
            )

    def _track(
        self, image: np.ndarray, anew: bool, wrinkles: bool, clicked: np.ndarray | None
    ) -> PreviewFrame:
        if anew or not self._preview:
            if self._preview:
                self._preview.close()
            self._preview = Preview(load_model(), wrinkles=wrinkles)
        if clicked is not None:
            self._preview.choose(clicked)
        return self._preview.see(image)

    def _show(self, preview_frame: PreviewFrame) -> None:
        self.note.setText(preview_frame.note)
        _put(self.picture, preview_frame.picture, _PANEL_SIDE)


class _Footage(QLabel):
    """`clicked` carries a (2,) place, in heights of the picture from its top left corner."""

    clicked = Signal(object)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit(np.array(event.position().toTuple()) / SIDE)


def show_alone(
    frames: Iterator[tuple[np.ndarray, PreviewFrame]],
    title: str,
    choose: Callable[[np.ndarray], None],
) -> None:
    """Show the footage beside the face, until either the frames or the window end.

    `choose` is called between frames with each pixel of the footage that was clicked.
    """
    application = QApplication.instance() or QApplication(["mien"])
    assert isinstance(application, QApplication)
    apply_theme(application)
    footage, face, note = _Footage(), QLabel(), label("Looking for a face.", "muted")
    footage.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
    footage.setToolTip("Click a face to follow it.")
    clicks = list[np.ndarray]()
    footage.clicked.connect(clicks.append)
    with closing(panel(column(row(footage, face), note, margin=10))) as window:
        window.setWindowTitle(f"{title} – Mien")
        window.show()
        for image, preview_frame in frames:
            _put(footage, image, SIDE)
            _put(face, preview_frame.picture, SIDE)
            note.setText(preview_frame.note)
            application.processEvents()
            while clicks:
                choose(clicks.pop(0) * len(image))
            if not window.isVisible():
                return


def _put(target: QLabel, grey: np.ndarray | None, height: int) -> None:
    grey = np.zeros((1, 1), np.uint8) if grey is None else grey
    small = cv2.resize(grey, (height * grey.shape[1] // len(grey), height))
    target.setPixmap(pixmap(cv2.cvtColor(small, cv2.COLOR_GRAY2RGB)))
