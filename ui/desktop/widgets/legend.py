"""What the colours mean."""

from collections.abc import Sequence
from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from ui.desktop.marks import HEAT

Key = Sequence[tuple[str, str]]  # a colour, or nothing for plain words, and the words after it


def scale(low: str, high: str) -> Key:
    """The key to `HEAT`."""
    return [("", f"{low} "), *((colour, "") for colour in HEAT), ("", f" {high}")]


class Legend(QLabel):
    """A line of swatches and words."""

    def present(self, key: Key) -> None:
        """Replace them."""
        parts = [
            (f'<span style="color:{colour}">■</span>{"&nbsp;" * bool(words)}' if colour else "")
            + escape(words)
            + "&nbsp;&nbsp;&nbsp;" * bool(colour and words)
            for colour, words in key
        ]
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setText("".join(parts) + "&nbsp;")
