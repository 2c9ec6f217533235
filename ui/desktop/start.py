"""The Start page, and the ways into a project."""

from itertools import count
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QToolButton

from calibration.errors import MienError
from studio import CameraSetup
from studio.project.project import Project
from ui.desktop.page import Page
from ui.desktop.session import Session
from ui.desktop.theme import ACCENT, icon
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.basics import column, dressed, label, panel, row


class StartPage(Page):
    """Four ways to begin, and what was opened lately."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.cards: dict[str, QToolButton] = {}
        for text, symbol, action, tip in (
            (
                "New project",
                "plus",
                self.new_project,
                "A folder for calibrations, takes and results.",
            ),
            ("Open", "folder", self.open, "A project, a take or a result."),
            ("Import footage", "import", self.import_footage, "A video or images for each camera."),
            (
                "Try the virtual rig",
                "mien",
                self.try_virtual,
                "Five simulated cameras and an actor.",
            ),
        ):
            self.cards[text] = card = dressed(
                QToolButton(), text=text, toolTip=tip, iconSize=QSize(36, 36)
            )
            card.setIcon(icon(symbol, ACCENT))
            card.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            card.setProperty("role", "card")
            card.clicked.connect(action)
        self.recent, self._heading = (
            dressed(QListWidget(), maximumHeight=230),
            label("RECENT", "heading"),
        )
        self.recent.itemClicked.connect(
            lambda item: session.open(item.data(Qt.ItemDataRole.UserRole))
        )
        about = "Calibrate your cameras, record a performance, and get an animated face mesh."
        hint = label("You can also drop a project, take, result or video on this window.", "muted")
        cards = row(*self.cards.values())
        cards.setContentsMargins(0, 18, 0, 6)
        middle = column(
            None,
            label("Mien", "hero"),
            label(about, "muted"),
            cards,
            hint,
            self._heading,
            self.recent,
            None,
        )
        self.setCentralWidget(panel(row(None, middle, None)))

    def enter(self) -> None:
        """List what was opened lately."""
        self.recent.clear()
        for path in self.session.recent:
            item = QListWidgetItem(icon("folder"), f"{path.name}\n{path.parent}", self.recent)
            item.setData(Qt.ItemDataRole.UserRole, path)
        for part in (self._heading, self.recent):
            part.setVisible(self.recent.count() > 0)

    def new_project(self) -> None:
        """Ask where, and make one."""
        self._create("New project", "Mien project")

    def open(self) -> None:
        """Ask what, and open it."""
        if path := dialogs.ask_folder(self, "Open a project, take or result"):
            self.session.open(path)

    def import_footage(self, _: bool = False, footage: Path | None = None) -> None:
        """Add footage to the project, making one first if need be."""
        footage = footage or dialogs.ask_folder(self, "Choose the folder that holds the footage")
        if not footage or not (
            self.session.project or self._create("A project for it", "Mien project")
        ):
            return
        kinds = "One camera", "A stereo pair, side by side"
        kind = (
            dialogs.ask_which(self, f"What does {footage.name} show?", *kinds)
            if footage.is_file()
            else kinds[0]
        )
        question = f"Copy {footage.name} into the project, or leave it where it is?"
        if kind and (answer := dialogs.ask_which(self, question, "Refer to it", "Copy it")):
            self.session.import_footage(footage, answer == "Copy it", kind == kinds[1])

    def import_video(self) -> None:
        """Add one video to the project."""
        if video := dialogs.ask_file(self, "Choose the video"):
            self.import_footage(footage=video)

    def try_virtual(self) -> None:
        """Make a project whose cameras are the virtual rig."""
        if project := self._create("A project for the virtual rig", "Virtual rig"):
            project.change(cameras=CameraSetup("virtual:5"))
            self.session.refresh()
            self.session.live.switch_to(project.info.cameras)

    def _create(self, title: str, name: str) -> Project | None:
        if self.session.live.recorder:
            raise MienError("A take is rolling. Stop it first.")
        names = (dialogs.documents() / f"{name} {n if n > 1 else ''}".strip() for n in count(1))
        if path := dialogs.ask_new_path(self, title, next(p for p in names if not p.exists())):
            self.session.open(Project.create(path).path)
        return self.session.project if path else None
