"""The list of takes, with thumbnails."""

from pathlib import Path

import cv2
import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon, QImage, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from calibration.errors import MienError
from studio.footage import open_footage
from studio.project.project import ProjectTake
from ui.desktop.session import Session
from ui.desktop.theme import MUTED, icon
from ui.desktop.widgets.basics import dressed
from ui.desktop.work import Newest

_THUMBNAIL = (64, 48)


def pixmap(image: np.ndarray) -> QPixmap:
    """Of an (h, w, 3) uint8 picture."""
    image, (height, width) = np.ascontiguousarray(image), image.shape[:2]
    return QPixmap.fromImage(
        QImage(image.data, width, height, 3 * width, QImage.Format.Format_RGB888)
    )


class TakeList(QListWidget):
    """Follows the session's takes and its choice among them."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        dressed(self, iconSize=QSize(*_THUMBNAIL), minimumHeight=64)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.session, self.worker = session, Newest("thumbnails")
        self.notes: dict[Path, str] = {}
        self._thumbnails: dict[Path, QIcon] = {}
        self.currentRowChanged.connect(
            lambda row: session.choose(session.takes[row]) if row >= 0 else None
        )
        session.changed.connect(self.fill)
        session.chosen.connect(self.fill)
        self.fill()

    def fill(self) -> None:
        """Bring the rows up to date."""
        takes = self.session.takes
        self.blockSignals(True)
        while self.count() > len(takes):
            self.takeItem(self.count() - 1)
        for index, take in enumerate(takes):
            item = self.item(index) or QListWidgetItem(self)
            item.setText(f"{take.title}\n{self.notes.get(take.folder) or _about(take)}")
            item.setIcon(self._thumbnails.get(take.folder) or icon("camera", MUTED))
            if take == self.session.take:
                self.setCurrentRow(index)
        self.blockSignals(False)
        waiting = (take.folder for take in takes if take.folder not in self._thumbnails)
        if folder := next(waiting, None):
            self.worker.request(lambda: (folder, _thumbnail(folder)), self._show)

    def _show(self, made: tuple[Path, np.ndarray | None]) -> None:
        folder, image = made
        self._thumbnails[folder] = icon("alert", MUTED) if image is None else QIcon(pixmap(image))
        self.fill()


def _about(take: ProjectTake) -> str:
    recording, parts = take.info.recording, [take.info.actor]
    if recording and recording.frames is not None:
        dropped = sum(camera.dropped for camera in recording.cameras)
        parts += [
            f"{recording.frames / recording.rate:.1f} s",
            f"{dropped} dropped" * bool(dropped),
        ]
    return "damaged" if take.fault else " · ".join(filter(None, parts)) or "footage"


def _thumbnail(folder: Path) -> np.ndarray | None:
    try:
        with open_footage(folder) as footage:
            images = [one for one in footage.frame(0, colour=True).images if one is not None]
    except MienError:
        return None
    if not images:
        return None
    scale = 2 * _THUMBNAIL[0] / max(images[len(images) // 2].shape)
    return cv2.resize(
        images[len(images) // 2], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
    )
