"""Every question that blocks the window."""

from pathlib import Path

from PySide6.QtCore import QStandardPaths, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget


def documents() -> Path:
    """Where a person keeps their work."""
    folder = Path(
        QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    )
    return folder if folder.is_dir() else Path.home()


def ask_folder(parent: QWidget, title: str) -> Path | None:
    """An existing folder."""
    return _path(QFileDialog.getExistingDirectory(parent, title, str(documents())))


def ask_file(parent: QWidget, title: str, kinds: str = "") -> Path | None:
    """An existing file."""
    return _path(QFileDialog.getOpenFileName(parent, title, str(documents()), kinds)[0])


def ask_new_path(parent: QWidget, title: str, suggestion: Path) -> Path | None:
    """Where to write; the dialog asks before it returns a file that exists."""
    return _path(QFileDialog.getSaveFileName(parent, title, str(suggestion))[0])


def ask_which(parent: QWidget, question: str, *answers: str) -> str | None:
    """One of the answers, or None for Cancel."""
    box = QMessageBox(QMessageBox.Icon.Question, "Mien", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    return next((one.text() for one in buttons if one is box.clickedButton()), None)


def _path(text: str) -> Path | None:
    return Path(text) if text else None
