"""What the window is working on, which every page shares."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QObject, QSettings, Signal

from calibration.errors import MienError
from studio import import_take, open_result
from studio.footage.opening import RIG_FILE
from studio.project.project import PROJECT, Project, ProjectTake
from studio.runtime.progress import CancelToken, Listener
from studio.store.manifest import is_result
from ui.desktop.live import Live
from ui.desktop.work import Tasks, log

_RECENT = 8


class Session(QObject):
    """A project, or one take or result that was opened on its own.

    `changed` follows any change to the project or its takes; `chosen` follows that of `take`.
    """

    changed = Signal()
    chosen = Signal()
    told = Signal(str)
    page_wanted = Signal(str)
    no_board_wanted = Signal()
    draft_wanted = Signal(object)

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.settings, self.tasks = settings, Tasks()
        self.live = Live(self.tasks)
        self.project: Project | None = None
        self.takes: list[ProjectTake] = []
        self.take: ProjectTake | None = None
        self.tasks.failed.connect(self.tell)

    @property
    def recent(self) -> list[Path]:
        """What was opened lately and is still there, newest first."""
        stored = self.settings.value("recent") or []
        return [
            path
            for text in ([stored] if isinstance(stored, str) else stored)
            if (path := Path(text)).exists()
        ]

    def remembered(self, key: str) -> QByteArray:
        """An arrangement of the window, as it was left."""
        stored = self.settings.value(key)
        return stored if isinstance(stored, QByteArray) else QByteArray()

    def tell(self, message: str) -> None:
        """Put something before the operator."""
        log.warning("%s", message)
        self.told.emit(message)

    def open(self, path: Path) -> None:
        """Open a project, a take or a result; one that lies in a project opens that."""
        if self.live.recorder:
            raise MienError("A take is rolling. Stop it first.")
        path = path.absolute()
        path = path.parent if path.suffix == ".json" else path
        home = path.parent.parent if path.parent.name in ("takes", "results") else path
        if PROJECT.is_in(home):
            self.project = Project(home)
        else:
            self.project, self.takes = None, [_on_its_own(path)]
        others = [str(other) for other in self.recent if other != path]
        self.settings.setValue("recent", [str(path), *others][:_RECENT])
        self.live.switch_to(None)
        self.take = None
        self.refresh(path)
        edited = not self.project and is_result(path) and open_result(path).is_edit
        self.page_wanted.emit("Edit" if edited else "Reconstruct" if self.takes else "Record")

    def refresh(self, choose: Path | None = None) -> None:
        """Read the project again, and choose the take with this folder or result."""
        if self.project:
            self.takes = self.project.takes()
        wanted = choose or (self.take.folder if self.take else None)
        matching = (take for take in self.takes if wanted in (take.folder, take.result))
        self.take = next(matching, self.takes[-1] if self.takes else None)
        self.changed.emit()
        self.chosen.emit()

    def choose(self, take: ProjectTake) -> None:
        """Work on another take."""
        if take != self.take:
            self.take = take
            self.chosen.emit()

    def import_footage(self, footage: Path, copy: bool, side_by_side: bool = False) -> None:
        """Add a take to the project, with the rig in force unless it brings its own."""
        project = self.project
        assert project is not None
        own_rig = (footage / RIG_FILE).exists()
        alone = footage.is_file() and not side_by_side  # a clip of its own is not the rig's
        rig = (
            None
            if own_rig or alone or not project.rig()
            else project.rig_file(project.info.calibration)
        )
        take = project.reserve_take(footage.stem)

        def work(progress: Listener, cancel: CancelToken) -> tuple[str, ...]:
            notes = import_take(
                footage,
                take.folder,
                copy=copy,
                rig=rig,
                side_by_side=side_by_side,
                progress=progress,
                cancel=cancel,
            )
            named = {"slate": take.info.slate, "number": take.info.number}
            project.edit_take(
                take.folder, calibration=take.info.calibration if rig else "", **named
            )
            return notes

        def done(notes: tuple[str, ...]) -> None:
            self.refresh(take.folder)
            self.page_wanted.emit("Reconstruct")
            if notes:
                self.tell(" ".join(notes))

        self.tasks.start("Importing", work, done)

    def calibrate_without_board(self) -> None:
        """Go to the wizard, to calibrate from the face in the chosen take."""
        self.page_wanted.emit("Calibrate")
        self.no_board_wanted.emit()

    def close(self) -> None:
        """End everything that is running."""
        self.tasks.close()
        self.live.close()


def _on_its_own(path: Path) -> ProjectTake:
    if is_result(path):
        return ProjectTake(open_result(path).take_path, path)
    return ProjectTake(path, path.with_name(f"{path.stem}-result"))
