"""A frame as the tracker is handed it: cropped to the face, with its eyes found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.mesh.anchors import Anchors
from recon.mesh.cage import build_cage
from recon.model import FaceModel
from recon.tracking import tuning
from recon.tracking.edits import Edits
from recon.tracking.eyelids import EyeObservation, lid_anchors, observe_eyes
from recon.views import Images, Views, cut_views


@dataclass(frozen=True)
class FrameInput:
    """A frame's grey pictures and edits; for some methods, also its (468, 2) landmarks or NaN."""

    images: Images
    edits: Edits = field(default_factory=Edits)
    landmarks: np.ndarray | None = None


@dataclass(frozen=True)
class PreparedFrame:
    """What can be made of a frame before the frame before it is solved."""

    input: FrameInput
    views: Views
    eyes: EyeObservation | None


class FramePreparer:
    """Crops frames to a region of interest, which is given as (k, 3) points on the face."""

    def __init__(
        self, model: FaceModel, rest: np.ndarray, cameras: Sequence[Camera], pixel_size: float
    ) -> None:
        nodes = build_cage(rest, model.triangles, tuning.ROI_SPACING).nodes
        self._outline = Anchors.joined(
            Anchors.at_vertices(model.triangles, nodes), lid_anchors(model.landmarks)
        )
        self._lids, self._at_rest = slice(len(nodes), None), self._outline.on(rest)
        self._cameras, self._pixel_size = cameras, pixel_size

    def roi(self, vertices: np.ndarray) -> np.ndarray:
        """The region of interest around (n, 3) `vertices`."""
        return self._outline.on(vertices)

    def crop(self, images: Images, roi: np.ndarray) -> Views:
        """The close-ups alone."""
        return cut_views(self._cameras, images, roi, self._pixel_size)

    def prepare(self, frame: FrameInput, roi: np.ndarray) -> PreparedFrame:
        """The close-ups, and the eyes in them."""
        views, ahead = self.crop(frame.images, roi), rigid.align(self._at_rest, roi)[:3, 2]
        return PreparedFrame(frame, views, observe_eyes(views, roi[self._lids], ahead))
