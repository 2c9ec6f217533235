"""The stages' states, and forms made from their declared settings."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHeaderView,
    QLineEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from calibration.errors import MienError
from recon.methods import METHODS
from recon.neutral.scanned import ScanFit
from studio.documents import Link
from studio.pipeline.reconstruction import DETAILS
from studio.pipeline.settings import Setting, Value, declared
from studio.pipeline.stages import all_stages
from studio.project.choices import Choices
from studio.store.output import State
from studio.store.schema import SCAN_FIT
from studio.store.stored import Stored
from ui.cli.display import duration
from ui.cli.options import names_in
from ui.desktop.reconstruct.study import Standing
from ui.desktop.theme import ACCENT, BAD, GOOD, MUTED, WARN, icon
from ui.desktop.widgets import dialogs
from ui.desktop.widgets.basics import (
    button,
    choice,
    column,
    dressed,
    form,
    label,
    number,
    row,
    tick,
)

_AUTO = -1  # in the field for the reference frame
_LOOKS = {
    State.NOT_RUN: ("circle", MUTED),
    State.RUNNING: ("play", ACCENT),
    State.DONE: ("check", GOOD),
    State.OUT_OF_DATE: ("clock", WARN),
    State.FAILED: ("cross", BAD),
    State.STOPPED: ("pause", WARN),
}


class StageList(QTreeWidget):
    """A row for each stage."""

    def __init__(self) -> None:
        super().__init__(columnCount=2)
        dressed(self, headerHidden=True, rootIsDecorated=False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.rows = {stage.name: QTreeWidgetItem(self, [stage.title]) for stage in all_stages()}
        self._optional = {stage.name for stage in all_stages() if stage.applies}
        self.present(Standing())

    def present(self, standing: Standing) -> None:
        """Show each one's state."""
        for name, item in self.rows.items():
            status = standing.stages[name].status if name in standing.stages else None
            item.setHidden(not status and (bool(standing.stages) or name in self._optional))
            state = status.state if status else State.NOT_RUN
            took = f" in {duration(status.seconds)}" if status and state is State.DONE else ""
            item.setIcon(0, icon(*_LOOKS[state]))
            scan = _scan_fit(standing) if name == SCAN_FIT.stage and state is State.DONE else None
            apart = f", {scan.measured[0]:.2f} mm from the scan" if scan else ""
            drafted = (
                ", as a draft"
                if took and status and status.settings.get("quality") == "draft"
                else ""
            )
            item.setText(1, f"{state}{took}{apart}{drafted}")
            item.setToolTip(1, scan.summary if scan else "")
        self.setFixedHeight(
            sum(not item.isHidden() for item in self.rows.values()) * self.sizeHintForRow(0) + 6
        )


class ChoicesForm(QWidget):
    """`edited` carries the new `Choices`."""

    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._choices, self._filling = Choices(), False
        self.first, self.last = (
            number(0, (0, 0), "Only these are tracked.", changed=self._edit) for _ in "ab"
        )
        tip = (
            "The face is fitted to this frame, and tracked both ways from it. "
            "Auto, below frame 0, picks one that is sharp, frontal and restful."
        )
        self.reference = number(_AUTO, (_AUTO, 0), tip, changed=self._edit)
        self.reference.setSpecialValueText("auto")
        self.cameras = dressed(
            QLineEdit(), toolTip="Leave a camera out by naming the others, with commas."
        )
        self.cameras.editingFinished.connect(self._edit)
        self.method = choice(
            ("auto", *METHODS), "How to track; auto goes by the number of cameras.", self._edit
        )
        self.detail = choice(DETAILS, "How to find wrinkles and folds.", self._edit)
        self.fields = {
            one: _field(one, self._edit)
            for stage in all_stages()
            for one in declared(stage).values()
        }
        (self.quality,) = (field for one, field in self.fields.items() if one.name == "quality")
        layout = column(
            form(
                {
                    "Quality": self.quality,
                    "Frames": row(self.first, self.last),
                    "Reference": self.reference,
                    "Cameras": self.cameras,
                    "Method": self.method,
                    "Detail": self.detail,
                }
            )
        )
        self.files = {
            name: button("", partial(self._choose_file, name), tip)
            for name, tip in (
                ("actor", "Reuse the face, shapes and texture of an earlier result."),
                ("template", "Export in the topology of your own OBJ mesh."),
                ("scan", "An OBJ or PLY scan of the actor at rest, to be the rest face."),
                ("model", "A face model from `mien model`, in place of the built-in one."),
                ("prior", "For one camera: a file from `mien model prior`."),
                (
                    "wrinkles",
                    "A regressor from `mien model wrinkles`, in place of shading.",
                ),
            )
        }
        layout.addLayout(form({name.title(): one for name, one in self.files.items()}))
        self._result = Path()
        for stage in all_stages():
            own = {one: self.fields[one] for one in declared(stage).values()}
            own = {one: field for one, field in own.items() if field is not self.quality}
            if own:
                layout.addWidget(label(stage.title.upper(), "heading"))
                layout.addLayout(
                    form({one.name.replace("_", " ").capitalize(): f for one, f in own.items()})
                )
        layout.addWidget(
            button("Use the defaults", lambda: self.edited.emit(Choices()), "For everything.")
        )
        layout.addStretch()
        self.setLayout(layout)

    def present(
        self, choices: Choices, result: Path, frame_count: int, cameras: Sequence[str]
    ) -> None:
        """Show a take's choices."""
        self._choices, self._filling = choices, True
        start, stop = choices.frames or (0, frame_count)
        for field, value in (
            (self.first, start),
            (self.last, stop - 1),
            (self.reference, _AUTO if choices.reference == "auto" else choices.reference or start),
        ):
            field.setMaximum(frame_count - 1)
            field.setValue(value)
        self.method.setCurrentText(choices.method)
        self.detail.setCurrentText(choices.detail)
        self.cameras.setPlaceholderText("all")
        self.cameras.setText(
            "" if choices.cameras == tuple(cameras) else ", ".join(choices.cameras or ())
        )
        for one, own in self.fields.items():
            _put(own, choices.settings.get(one.stage, {}).get(one.name, one.default))
        self._result, self._filling = result, False
        for name, chooser in self.files.items():
            link = choices.files.get(name)
            chooser.setText(
                f"{Path(link.absolute).name[:18]}  ✕".replace("&", "&&") if link else "Choose…"
            )

    def _choose_file(self, name: str) -> None:
        files = dict(self._choices.files)
        if not files.pop(name, None):
            ask = dialogs.ask_folder if name == "actor" else dialogs.ask_file
            if (path := ask(self, f"Choose the {name}")) is None:
                return
            files[name] = Link.between(self._result, path)
        self.edited.emit(replace(self._choices, files=files))

    def _edit(self) -> None:
        if self._filling:
            return
        settings: dict[str, dict[str, Value]] = {}
        for one, field in self.fields.items():
            if (value := type(one.default)(_get(field))) != one.default:
                settings.setdefault(one.stage, {})[one.name] = value
        start, last = sorted((int(self.first.value()), int(self.last.value())))
        reference = int(self.reference.value())
        choices = replace(
            self._choices,
            frames=None if (start, last) == (0, self.last.maximum()) else (start, last + 1),
            cameras=tuple(names_in(self.cameras.text()) or ()) or None,
            settings=settings,
            method=self.method.currentText(),
            detail=self.detail.currentText(),
            reference="auto"
            if reference == _AUTO
            else reference
            if start < reference <= last
            else None,
        )
        if choices != self._choices:
            self.edited.emit(choices)


def _scan_fit(standing: Standing) -> ScanFit | None:
    stored = Stored({name: stage.output for name, stage in standing.stages.items()})
    with suppress(MienError):
        return stored.read(SCAN_FIT) if stored.has(SCAN_FIT) else None
    return None


def _field(setting: Setting, changed: Callable[[], None]) -> QWidget:
    about, default = setting.declaration, setting.default
    if isinstance(default, bool):
        return tick("", about.help, default, changed)
    if about.choices:
        return choice(about.choices, about.help, changed)
    if isinstance(default, str):
        text = dressed(QLineEdit(), toolTip=about.help)
        text.editingFinished.connect(changed)
        return text
    decimals = 3 * isinstance(default, float)
    return number(default, about.range or (-1e9, 1e9), about.help, about.unit, decimals, changed)


def _property(field: QWidget) -> str:
    kinds = {QCheckBox: "checked", QComboBox: "currentText", QDoubleSpinBox: "value"}
    return next((name for kind, name in kinds.items() if isinstance(field, kind)), "text")


def _get(field: QWidget) -> Value:
    return field.property(_property(field))


def _put(field: QWidget, value: Value) -> None:
    field.setProperty(_property(field), value)
