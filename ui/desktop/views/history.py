"""Undo and redo for a view that edits something."""

from collections.abc import Callable
from typing import Any

from PySide6.QtGui import QKeySequence, QShortcut, QUndoCommand, QUndoStack
from PySide6.QtWidgets import QWidget

from ui.desktop.widgets.basics import button


class _Change(QUndoCommand):
    def __init__(self, keep: Callable[[Any], None], old: Any, new: Any) -> None:
        super().__init__()
        self._keep, self._old, self._new = keep, old, new

    def redo(self) -> None:
        self._keep(self._new)

    def undo(self) -> None:
        self._keep(self._old)


class History(QUndoStack):
    """Calls `keep` with each state that comes into force."""

    def __init__(self, view: QWidget, keep: Callable[[Any], None]) -> None:
        super().__init__(view)
        self._keep = keep
        self.button = button("Undo", self.undo, "Ctrl+Z; Ctrl+Shift+Z redoes.", "undo")
        self.button.setEnabled(False)
        self.canUndoChanged.connect(self.button.setEnabled)
        QShortcut(QKeySequence("Ctrl+Z"), view, self.undo)
        QShortcut(QKeySequence("Ctrl+Shift+Z"), view, self.redo)

    def change(self, old: Any, new: Any) -> None:
        """Put a new state in force."""
        self.push(_Change(self._keep, old, new))
