"""Working the window as an operator does. The screenshot script uses this too."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

LEFT = Qt.MouseButton.LeftButton


@contextmanager
def virtual_screen():
    """Xvfb where there is one, so that OpenGL is real; otherwise no screen at all."""
    if sys.platform != "linux" or not shutil.which("Xvfb"):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        yield
        return
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1920x1080x24",
        "-nolisten",
        "tcp",
        "-terminate",
    ]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    with server.stdout:
        os.environ.update(DISPLAY=f":{server.stdout.readline().strip()}", QT_QPA_PLATFORM="xcb")
    yield  # the server ends with its last client; ending it sooner would abort this process


def wait(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the window never got there"
        QApplication.processEvents()
        time.sleep(0.005)


def pause(seconds):
    end = time.monotonic() + seconds
    wait(lambda: time.monotonic() > end)


def click(widget, position=None):
    assert widget.isVisible()
    assert widget.isEnabled()
    QTest.mouseClick(widget, LEFT, pos=position or widget.rect().center())


def click_tab(bar, title):
    index = next(i for i in range(bar.count()) if bar.tabText(i) == title)
    click(bar, bar.tabRect(index).center())


def go_to(window, page):
    window.rail[page].trigger()
    return window.pages[page]


def settle(page):
    """Until the Reconstruct page shows what it was last asked to."""
    wait(lambda: not (page.loader.busy or page.viewer.worker.busy))
    QApplication.processEvents()


def show(page, title):
    """One of the Reconstruct page's views, once it is drawn."""
    click_tab(page.viewer.tabs, title)
    settle(page)
    return page.viewer.view


def in_picture(picture, pixel) -> QPoint:
    return picture.mapFromScene(picture.box.mapViewToScene(QPointF(*pixel)))


def drag(picture, start, end):
    viewport = picture.viewport()
    QTest.mousePress(viewport, LEFT, pos=in_picture(picture, start))
    for share in (0.5, 1.0):
        pause(0.03)
        QTest.mouseMove(viewport, in_picture(picture, start + share * (end - start)))
    QTest.mouseRelease(viewport, LEFT, pos=in_picture(picture, end))


def offered(page):
    """The titles of the views that the Reconstruct page shows."""
    return [page.viewer.tabs.tabText(place) for place in range(page.viewer.tabs.count())]
