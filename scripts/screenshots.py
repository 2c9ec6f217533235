"""Take the manual's screenshots by working through the window on the virtual rig.

python -m scripts.screenshots docs/images [WIDTHxHEIGHT]
"""

import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import patch

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from tests.ui.desktop.driver import (
    click,
    go_to,
    offered,
    pause,
    settle,
    show,
    virtual_screen,
    wait,
)
from ui.desktop.application import start
from ui.desktop.widgets import dialogs


def journey(window: Any, out: Path) -> None:
    """From the first launch to the Export dialog."""

    def shoot(name: str, widget: Any = window) -> None:
        pause(0.4)
        widget.screen().grabWindow(widget.winId()).save(str(out / f"{name}.png"))

    wait(lambda: not window.session.tasks.running)
    shoot("start")
    click(window.start.cards["Try the virtual rig"])
    wait(lambda: window.session.live.stream)

    wizard = go_to(window, "Calibrate")
    shoot("board")
    click(wizard.next)
    wait(lambda: wizard.capture.survey and len(wizard.capture.survey.instants) >= 9)
    shoot("capture")
    wait(lambda: wizard.capture.survey.hint() is None)
    click(wizard.next)
    wait(wizard.review.isVisible)
    shoot("review")
    click(wizard.next)

    record = go_to(window, "Record")
    wait(record.transport.record.isEnabled)
    record.mirror.on.setChecked(True)
    record.transport.countdown.setValue(0)
    record.transport.actor.setText("Virtual actor")
    for _ in range(2):
        wait(lambda: (one := window.session.live.stream.latest) and one.index % 90 > 84)
        click(record.transport.record)
        pause(2.6)
        shoot("record")
        click(record.transport.record)
        wait(lambda: not window.session.live.recorder)

    page = go_to(window, "Reconstruct")
    wait(page.run.isEnabled)
    page.form.last.setValue(55)
    settle(page)
    page.form.detail.setCurrentText("wrinkles")
    settle(page)
    click(page.run)
    wait(lambda: page.run.text() == "Up to date")
    page.viewer.timeline.go_to(52)
    for title in offered(page):
        view = show(page, title)
        if title == "Surfels":
            view.click("cam2", page.viewer.drawing.extra[1]["cam2"].clip(max=400).min(0) + 150)
            settle(page)
        elif title == "Contours":
            view.zoom.setCurrentText("mouth")
            settle(page)
        shoot(title.lower().replace(" ", "-"))
    click(go_to(window, "Calibrate").no_board)
    shoot("no-board")
    edit = go_to(window, "Edit")
    wait(lambda: edit.space.marks)
    edit.timeline.go_to(52)
    shoot("edit")
    go_to(window, "Reconstruct")
    click(page.export)
    page.dialog.path.setText("exports/Scene-1-002.npz")
    shoot("export", page.dialog)


def main(out: Path, size: str = "1366x768") -> None:
    """Write one picture of each page into `out`."""
    out.mkdir(parents=True, exist_ok=True)
    with virtual_screen(), tempfile.TemporaryDirectory() as scratch:
        application = QApplication([])
        window = start(QSettings(f"{scratch}/settings.ini", QSettings.Format.IniFormat))
        window.resize(*map(int, size.split("x")))
        with patch.object(dialogs, "ask_new_path", return_value=Path(scratch, "Virtual rig")):
            journey(window, out)
        application.closeAllWindows()


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
