"""The log, in a dock and in a file."""

import logging
from contextlib import suppress
from logging.handlers import RotatingFileHandler

from platformdirs import user_log_path
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDockWidget, QPlainTextEdit, QWidget

from ui.desktop.widgets.basics import dressed
from ui.desktop.work import log


class Logbook(QDockWidget):
    """Shows what any thread logs."""

    _logged = Signal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__("Log", parent)
        dressed(self, visible=False)
        self.text = QPlainTextEdit(readOnly=True, maximumBlockCount=5000)
        self.setWidget(self.text)
        self._logged.connect(self.text.appendPlainText)
        shown = logging.Handler()
        shown.emit = lambda record: self._logged.emit(shown.format(record))  # type: ignore[method-assign]
        self._handlers = [shown]
        with suppress(OSError):  # a read-only home only costs the file
            file = user_log_path("mien", appauthor=False, ensure_exists=True) / "mien.log"
            self._handlers.append(RotatingFileHandler(file, "a", 2**20, 1, "utf-8"))
            self.text.setPlainText(f"This log is also in {file}")
        log.setLevel(logging.INFO)
        for handler in self._handlers:
            handler.setFormatter(logging.Formatter("%(asctime)s  %(message)s"))
            log.addHandler(handler)

    def release(self) -> None:
        """Stop listening."""
        for handler in self._handlers:
            log.removeHandler(handler)
            handler.close()
