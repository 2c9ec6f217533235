"""A board as a vector PDF, to print at true size."""

import numpy as np

from calibration.boards.board import Board
from calibration.errors import MienError
from calibration.files import SIGNATURE

PAPERS = {  # mm, upright
    "a4": (210.0, 297.0),
    "a3": (297.0, 420.0),
    "a2": (420.0, 594.0),
    "a1": (594.0, 841.0),
    "a0": (841.0, 1189.0),
    "letter": (215.9, 279.4),
    "tabloid": (279.4, 431.8),
}

_POINTS_PER_MM = 72 / 25.4
_MARGIN = 7.0  # mm that a printer may leave blank
_FOOTER = 18.0  # mm for the ruler and the caption
_RULER = 100  # mm


def board_pdf(board: Board, paper: str | None = None) -> tuple[bytes, str]:
    """The file and the name of its paper: that given, or the smallest A size that fits."""
    if paper is not None and paper.lower() not in PAPERS:
        raise MienError(f"There is no paper {paper!r}. Choose from {', '.join(PAPERS)}.")
    needed = np.add(board.size, [2 * _MARGIN, 2 * _MARGIN + _FOOTER])
    for name in [paper.lower()] if paper else PAPERS:
        for page in (PAPERS[name], PAPERS[name][::-1]):
            if (needed <= page).all():
                return _document(_drawing(board, *page), *page), name.capitalize()
    raise MienError(
        f"{board} needs {needed[0]:.0f} × {needed[1]:.0f} mm with its ruler, which is more than "
        f"{(paper or 'a0').capitalize()}. Choose larger paper, or fewer or smaller squares."
    )


def _drawing(board: Board, width: float, height: float) -> str:
    x, y, start, base = width / 2, (height + _FOOTER) / 2, (width - _RULER) / 2, _MARGIN + 7
    lines = [f"{_POINTS_PER_MM:.8f} 0 0 {_POINTS_PER_MM:.8f} 0 0 cm"]
    # One path, so that no viewer or printer leaves hairlines between a marker's cells.
    lines += [
        f"{x + left:.4f} {y - top - side:.4f} {side:.4f} {side:.4f} re"
        for left, top, side in board.black_squares()
    ]
    lines += ["f", "0.12 w", f"{start} {base} m {start + _RULER} {base} l"]
    for mark in range(_RULER + 1):
        length = 3 if mark % 10 == 0 else 2 if mark % 5 == 0 else 1.2
        lines.append(f"{start + mark} {base} m {start + mark} {base + length} l")
    lines.append("S")
    captions = (f"Print at 100%, not 'fit to page': this ruler must be {_RULER} mm long.", board)
    for row, caption in enumerate(captions, 1):
        lines.append(f"BT /F1 2.8 Tf {start} {base - 3.4 * row:.1f} Td ({caption}) Tj ET")
    return "\n".join(lines)


def _document(drawing: str, width: float, height: float) -> bytes:
    box = f"0 0 {width * _POINTS_PER_MM:.3f} {height * _POINTS_PER_MM:.3f}"
    objects = (
        "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        (
            f"<< /Type /Page /Parent 2 0 R /MediaBox [{box}] /Contents 4 0 R "
            "/Resources << /Font << /F1 5 0 R >> >> >>"
        ),
        f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
    )
    text, table = f"%PDF-1.6\n% {SIGNATURE}\n", "0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(text):010d} 00000 n \n"
        text += f"{number} 0 obj\n{body}\nendobj\n"
    count = len(objects) + 1
    ending = f"trailer\n<< /Size {count} /Root 1 0 R >>\nstartxref\n{len(text)}\n%%EOF\n"
    return f"{text}xref\n0 {count}\n{table}{ending}".encode("ascii")
