import shutil
import threading

import pytest
from PySide6.QtCore import QSettings

from tests.ui.desktop.driver import settle, virtual_screen, wait
from ui.desktop import logbook
from ui.desktop.application import start
from ui.desktop.widgets import dialogs


@pytest.fixture(scope="session")
def qapp_args():
    with virtual_screen():
        yield ["mien"]


@pytest.fixture
def answers(monkeypatch):
    """What the operator will say to the next dialogs, in order."""
    queued = []
    for name in ("ask_folder", "ask_file", "ask_new_path", "ask_which"):
        monkeypatch.setattr(dialogs, name, lambda *_: queued.pop(0))
    return queued


def own_threads():
    """All but the kernels' pool, which starts on first use and belongs to the process."""
    return {thread for thread in threading.enumerate() if not thread.name.startswith("kernel")}


@pytest.fixture
def launch(qtbot, tmp_path, monkeypatch, answers):
    """Opens windows that share their settings, and fails a test whose window leaks a thread."""
    monkeypatch.setattr(logbook, "user_log_path", lambda *_, **__: tmp_path)
    before, windows = own_threads(), []

    def open_window(path=None):
        windows.append(start(QSettings(str(tmp_path / "a.ini"), QSettings.Format.IniFormat), path))
        wait(lambda: not windows[-1].session.tasks.running)
        return windows[-1]

    yield open_window
    for window in windows:
        answers.append("Stop and close")
        window.close()
        window.deleteLater()
    wait(lambda: own_threads() <= before, seconds=10)


@pytest.fixture
def page(launch, acted_result, tmp_path):
    """The Reconstruct page, on a copy of a finished result."""
    window = launch(shutil.copytree(acted_result.path, tmp_path / "result"))
    settle(window.pages["Reconstruct"])
    return window.pages["Reconstruct"]
