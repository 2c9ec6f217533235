"""Step 3 with no board: read the report, and see where the cameras stand."""

import numpy as np
from PySide6.QtWidgets import QSplitter

from recon.mesh.geometry import vertex_normals
from recon.model import load_model
from studio.rigs.from_face import FaceCalibration
from ui.desktop.marks import Mark, Surface, frustum
from ui.desktop.widgets.space import Space
from ui.desktop.wizard.report import ReportPanel, camera_colour


class FaceReview(QSplitter):
    """The rig's world is the head's axes, so an average face at its origin stands for the actor."""

    def __init__(self) -> None:
        super().__init__()
        self.report, self.space = ReportPanel("spots of skin"), Space()
        self.addWidget(self.report)
        self.addWidget(self.space)
        self.setSizes([1000, 1000])

    def present(self, calibration: FaceCalibration) -> None:
        """Show a solution."""
        self.report.present(calibration.report)
        rig, model = calibration.rig, load_model()
        centres = np.array([camera.centre for camera in rig])
        reach = float(np.linalg.norm(centres, axis=1).max())
        marks: list[Mark] = [
            Surface(model.mean, model.triangles, vertex_normals(model.mean, model.triangles)),
            *(frustum(one, reach / 4, camera_colour(index)) for index, one in enumerate(rig)),
        ]
        self.space.look_at(centres.mean(0) / 2, 4 * reach, (0.3, 0.6))
        self.space.show_marks(marks, np.eye(4))
