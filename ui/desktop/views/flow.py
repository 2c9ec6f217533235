"""The flow fields of the methods for one camera and for a pair."""

import numpy as np

from recon.mesh.anchors import Anchors
from ui.desktop.marks import HEAT, Dots, Lines, Mark, by_level, heat_levels
from ui.desktop.reconstruct.study import Study
from ui.desktop.theme import GOOD, WARN
from ui.desktop.views.view import Drawing, StageView, faces_camera, surface
from ui.desktop.widgets.basics import choice, label
from ui.desktop.widgets.legend import scale

# Each field's array, the millimetres at the top of its scale, and how much longer it is drawn.
_FIELDS = {
    "motion since the last frame": ("flow_motion", 3.0, 4),
    "correction": ("flow_correction", 0.6, 20),
}


class FlowView(StageView):
    """Vectors on the skin, coloured by their length."""

    title, methods = "Flow", ("sceneflow", "mono")

    def __init__(self) -> None:
        super().__init__()
        tip = "The correction is the last flow, against the textured mesh."
        self.field = choice(_FIELDS, tip, self.changed.emit)
        self.field.setMinimumWidth(230)
        self.lay_out(label("Field"), self.field, None)

    def options(self) -> str:
        """The field."""
        return self.field.currentText()

    def compose(self, study: Study, frame: int, options: str) -> Drawing | None:
        """The field in 3D and in the pictures; for one camera, also its landmarks."""
        record, stored, (name, top, lengthened) = (
            study.frame(frame),
            study.record("track", "anchors"),
            _FIELDS[options],
        )
        if record is None or stored is None or name not in record or not study.result:
            return None
        seen = record["flow_likeness"] > 0
        anchors, vectors = Anchors(**stored)[seen], record[name][seen].astype(np.float32)
        face, levels = (
            surface(study, record["vertices"]),
            heat_levels(np.linalg.norm(vectors, axis=1), top),
        )
        places, normals = anchors.on(face.vertices), anchors.on(face.normals)
        arrows = np.stack([places, places + lengthened * vectors], 1)
        overlays: dict[str, list[Mark]] = {}
        for camera in study.cameras:
            front = faces_camera(camera, places, normals)
            overlays[camera.name] = [
                Lines(*one) for one in by_level(camera.project(arrows[front]), levels[front], HEAT)
            ]
        note = f"Drawn {lengthened} times as long."
        if study.result.method == "mono":
            found = study.result.output("features").read_frame(frame)
            pixels = found["pixels"][np.isfinite(found["pixels"][:, 0])]
            overlays[study.cameras[0].name].append(Dots(pixels, WARN if found["key"] else GOOD, 2))
            note += " This is a key frame." * bool(found["key"])
        solids: list[Mark] = [
            face,
            *(Lines(*one) for one in by_level(arrows + normals[:, None] / 2, levels, HEAT)),
        ]
        return Drawing(
            overlays, solids, study.head_from_world(), legend=scale("0", f"{top:g} mm"), note=note
        )
