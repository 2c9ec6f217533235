"""The main window: a rail of pages, menus, a banner for messages, and the log."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QFrame, QMainWindow, QMenu, QProgressBar, QStackedWidget, QToolBar

from studio.project.project import PROJECT
from studio.store.manifest import is_result
from ui.cli.display import detail
from ui.desktop.logbook import Logbook
from ui.desktop.page import Page
from ui.desktop.session import Session
from ui.desktop.start import StartPage
from ui.desktop.theme import icon
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.basics import button, column, dressed, label, panel, row

# Each page's icon, module and class. A page is imported when it is first shown.
PAGES = {
    "Start": ("home", "ui.desktop.start", "StartPage"),
    "Record": ("camera", "ui.desktop.record.page", "RecordPage"),
    "Calibrate": ("board", "ui.desktop.wizard.page", "WizardPage"),
    "Reconstruct": ("cube", "ui.desktop.reconstruct.page", "ReconstructPage"),
    "Edit": ("sliders", "ui.desktop.edit.page", "EditPage"),
}


class Window(QMainWindow):
    """It knows its pages only by name."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.pages = session, dict[str, Page]()
        self._stack = QStackedWidget()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.banner = dressed(QFrame(), visible=False)
        self.banner.setProperty("role", "banner")
        self.logbook = Logbook(self)
        show_log = button("Show log", self.logbook.show, "Everything that Mien has reported.")
        dismiss = button("", self.banner.hide, "Dismiss", "cross")
        self.banner.setLayout(row(self.message, show_log, dismiss, margin=8, grow=self.message))
        middle = column(self.banner, self._stack, grow=self._stack)
        middle.setSpacing(0)
        self.setCentralWidget(panel(middle))
        self.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.logbook)
        self._build_rail()
        self.show_page("Start")
        self._build_menus()
        self._build_status()
        self.setAcceptDrops(True)
        self.resize(1366, 768)
        self.restoreGeometry(session.remembered("geometry"))
        session.told.connect(self._tell)
        session.page_wanted.connect(self.show_page)
        session.draft_wanted.connect(lambda take: self._page("Reconstruct").draft(take))
        session.changed.connect(self._retitle)
        self._retitle()

    @property
    def start(self) -> StartPage:
        """The page that holds the ways into a project."""
        page = self.pages["Start"]
        assert isinstance(page, StartPage)
        return page

    def show_page(self, name: str) -> None:
        """Bring a page to the front."""
        page = self._page(name)
        self.rail[name].setChecked(True)
        self._stack.setCurrentWidget(page)
        page.enter()

    def _page(self, name: str) -> Any:
        if name not in self.pages:
            _, module, kind = PAGES[name]
            self.pages[name] = page = getattr(import_module(module), kind)(self.session)
            page.restoreState(self.session.remembered(f"docks/{name}"))
            self._stack.addWidget(page)
        return self.pages[name]

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        """Take files and folders."""
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """Open what is dropped, or import it if it is footage and there is a project."""
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        path = paths[0].parent if len(paths) > 1 or paths[0].suffix == ".json" else paths[0]
        if self.session.project and not (PROJECT.is_in(path) or is_result(path)):
            self.start.import_footage(footage=path)
        else:
            self.session.open(path)

    def closeEvent(self, event: QCloseEvent) -> None:
        """Ask first if a take is rolling. Other work is stopped, and resumes next time."""
        question = "A take is rolling. Stop it, keep what was recorded, and close Mien?"
        if self.session.live.recorder and not dialogs.ask_which(self, question, "Stop and close"):
            event.ignore()
            return
        self.session.settings.setValue("geometry", self.saveGeometry())
        self.session.close()
        for name, page in self.pages.items():
            self.session.settings.setValue(f"docks/{name}", page.saveState())
            page.release()
        self.logbook.release()

    def _build_rail(self) -> None:
        bar, group = (
            dressed(QToolBar("Pages", movable=False), iconSize=QSize(24, 24)),
            QActionGroup(self),
        )
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        bar.toggleViewAction().setVisible(False)
        self.rail = {}
        for number, (name, (symbol, _, _)) in enumerate(PAGES.items(), 1):
            self.rail[name] = action = QAction(icon(symbol), name, group, checkable=True)
            action.setShortcut(f"Ctrl+{number}")
            action.setToolTip(f"{name} (Ctrl+{number})")
            action.triggered.connect(lambda _, name=name: self.show_page(name))
            bar.addAction(action)
        self.addToolBar(Qt.ToolBarArea.LeftToolBarArea, bar)

    def _build_menus(self) -> None:
        file, view = self.menuBar().addMenu("&File"), self.menuBar().addMenu("&View")
        file.addAction("&New project…", "Ctrl+N", self.start.new_project)
        file.addAction("&Open…", "Ctrl+O", self.start.open)
        self._listing(file, "Open &recent", lambda: self.session.recent, self.session.open)
        file.addAction("&Import footage…", "Ctrl+I", self.start.import_footage)
        file.addAction("Import one &video…", self.start.import_video)
        self._listing(file, "Restore from &trash", self._trash, self._restore)
        file.addSeparator()
        file.addAction("&Quit", "Ctrl+Q", self.close)
        view.addActions([*self.rail.values(), self.logbook.toggleViewAction()])

    def _listing(
        self, menu: QMenu, title: str, paths: Callable[[], list[Path]], act: Callable[[Path], None]
    ) -> None:
        listing = menu.addMenu(title)

        def fill() -> None:
            listing.clear()
            for path in paths():
                listing.addAction(path.name.replace("&", "&&"), partial(act, path))
            if listing.isEmpty():
                listing.addAction("Nothing yet").setEnabled(False)

        listing.aboutToShow.connect(fill)

    def _trash(self) -> list[Path]:
        return self.session.project.trash() if self.session.project else []

    def _restore(self, discarded: Path) -> None:
        if self.session.project:
            self.session.project.restore(discarded)
            self.session.refresh()

    def _build_status(self) -> None:
        tasks, doing = self.session.tasks, label(role="muted")
        bar = dressed(QProgressBar(textVisible=False), maximumWidth=180)
        stop = button(
            "Stop", lambda: next(reversed(tasks.running)).cancel(), "Finished work is kept."
        )
        busy = panel(row(doing, bar, stop))
        stop.setStyleSheet("padding: 1px 8px;")
        self._where = label(role="muted")
        self.statusBar().addWidget(self._where, 1)
        self.statusBar().addPermanentWidget(busy)
        self.statusBar().setFixedHeight(28)

        def update() -> None:
            busy.setVisible(bool(tasks.running))
            if event := next(reversed(tasks.running.values()), None):
                doing.setText(": ".join(filter(None, [event.title, detail(event)])))
                bar.setRange(0, event.total)
                bar.setValue(event.done)

        tasks.changed.connect(update)
        update()

    def _retitle(self) -> None:
        project, take = self.session.project, self.session.take
        path = project.path if project else take.folder if take else None
        self.setWindowTitle(f"{path.name} – Mien" if path else "Mien")
        self._where.setText(f" {path.name}" if path else " No project is open")

    def _tell(self, message: str) -> None:
        self.message.setText(message)
        self.banner.show()
