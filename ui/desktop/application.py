"""Starting the desktop studio."""

import gc
import signal
import sys
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QApplication

from studio.runtime.compiling import compile_kernels
from ui.desktop.session import Session
from ui.desktop.theme import apply_theme
from ui.desktop.window import PAGES, Window
from ui.desktop.work import message_of


def start(settings: QSettings, path: Path | None = None) -> Window:
    """Show the window, and load the pages' libraries behind it before opening `path`."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    application.setAttribute(Qt.ApplicationAttribute.AA_DontCreateNativeWidgetSiblings)
    apply_theme(application)
    window = Window(session := Session(settings))
    window.show()

    def load(*_: object) -> None:
        for page in PAGES.values():
            import_module(page[1])
        gc.freeze()  # a full collection of the libraries' objects would stall the window

    def loaded(_: object) -> None:
        session.tasks.start(
            "Loading", lambda progress, cancel: compile_kernels(None, progress, cancel)
        )
        if path:
            session.open(path)

    session.tasks.start("Loading", load, loaded)
    return window


def run(path: Path | None) -> None:
    """Run until the window is closed. An error in any action becomes a message."""
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_ShareOpenGLContexts)
    application = QApplication(["mien"])
    window = start(QSettings("Mien", "Mien"), path)
    sys.excepthook = lambda _, error, __: window.session.tell(message_of(error))
    signal.signal(signal.SIGINT, lambda *_: window.close())
    application.exec()
