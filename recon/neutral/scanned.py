"""The rest face from an actor's scan: its surface, with the footage's own places along it."""

from dataclasses import dataclass

import numpy as np

from calibration import rigid
from calibration.errors import MienError
from recon.actor.tuning import EVIDENT_WEIGHT
from recon.deform.contact import resolve_contact
from recon.deform.expression import unbounded
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Morphable
from recon.deform.targets import Targets
from recon.landmarks import layout
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import unit, vertex_areas, vertex_normals
from recon.mesh.queries import closest
from recon.model import FaceModel
from recon.model.scan import Scan
from recon.neutral import tuning
from recon.neutral.fitting import Neutral
from recon.neutral.frame import off_face

UNITS = {
    "millimetres": 1.0,
    "centimetres": 10.0,
    "inches": 25.4,
    "decimetres": 100.0,
    "metres": 1e3,
}


@dataclass(frozen=True)
class ScanFit:
    """A scan as the rest face. Distances are the mean, median and 95th percentile, in mm.

    Attributes:
        rest: (n, 3) in head axes.
        scale: millimetres of the result in one of the scan's units.
        measured: (3,) from the face that the footage alone gives, to the scan.
        remaining: (3,) from `rest` to the scan.
        coverage: the share of the face that the scan has, over which those are taken.
    """

    rest: np.ndarray
    scale: float
    measured: np.ndarray
    remaining: np.ndarray
    coverage: float

    @property
    def summary(self) -> str:
        """Its figures, for the operator."""
        measured, remaining = (
            "{:.2f} mm (median {:.2f}, 95% within {:.2f})".format(*one)
            for one in (self.measured, self.remaining)
        )
        known = f", about {known}" if (known := likely_unit(self.scale)) else ""
        return (
            f"The mean distance to the scan is {remaining} from the rest face, and {measured} from "
            f"the face in the footage alone. The scan covers {self.coverage:.0%} of the face, and "
            f"its unit is {self.scale:.5g} mm{known}."
        )


def likely_unit(scale: float) -> str | None:
    """The unit that is about so many millimetres long, if there is one."""
    near = (name for name, size in UNITS.items() if abs(np.log(scale / size)) < tuning.UNIT_WITHIN)
    return next(near, None)


def fit_scan(model: FaceModel, neutral: Neutral, scan: Scan, has_scale: bool, name: str) -> ScanFit:
    """Lay the footage's face on a scan, and draw it onto that along its normals.

    The first step minimises `Morphable.fit`'s energy of point-to-plane distances over pose, size
    and neck, and over those slight weights of the reference frame that may be the actor's own
    features. The second minimises `Deformer`'s. Unless the footage `has_scale`, a scan in a known
    unit gives the size.
    """
    calm = neutral.vertices - np.tensordot(np.float32(neutral.weights), model.expressions, 1)
    calm = _lips_shut(model, calm)
    middle, slight = model.landmarks.on(calm).mean(0), neutral.weights.clip(0, EVIDENT_WEIGHT)
    free = np.r_[[calm - middle], model.neck_shapes]
    sigmas = np.r_[tuning.SCAN_SIZE_SIGMA, np.repeat(tuning.SCAN_NECK, 3), np.ones(len(slight))]
    bounds = np.c_[unbounded(len(free)), [0 * slight, slight]]
    face, surface = (
        Morphable(calm, np.r_[free, model.expressions], sigmas, bounds),
        _Surface(model, scan),
    )
    marks = _landmarks(model, scan)
    fit = face.fit(marks, face.at_rest(), tuning.SCAN_LANDMARK_FIT)
    for tolerance in tuning.SCAN_FIT:
        skin = surface.targets(face.posed(fit)).weighted(surface.inner)
        fit = face.fit(Targets.joined(skin, marks), fit, [tolerance])

    rest = prior = face.posed(fit)
    targets = surface.targets(prior).weighted(tuning.SCAN_WEIGHT)
    deformer = Deformer(prior, model.triangles, targets, tuning.SCAN_STIFFNESS)
    for tolerance in tuning.SCAN_DEFORM:
        targets = Targets.joined(
            surface.targets(rest).weighted(tuning.SCAN_WEIGHT), surface.held(prior)
        )
        rest = deformer.deform(prior, targets, rest, [tolerance], tuning.SCAN_STEPS)

    shown = surface.inner * surface.match(rest)[2]
    if (coverage := float(shown.sum() / surface.inner.sum())) < tuning.LEAST_SCANNED:
        raise MienError(
            f"{name} matches only {coverage:.0%} of the face in the footage. Give a scan of the "
            "whole face, at rest."
        )
    size = 1 + float(fit.coefficients[0])
    known = None if has_scale else likely_unit(scan.scale)
    factor = UNITS[known] / scan.scale if known else 1 / size
    in_head = rigid.apply(rigid.invert(fit.world_from_head), rest)
    in_head = _lips_shut(model, in_head)
    rest = rigid.apply(fit.world_from_head, in_head)
    distances = (factor * surface.distances(one, shown) for one in (prior, rest))
    rest = (middle + factor * (in_head - middle)).astype(np.float32)
    return ScanFit(rest, factor * scan.scale, next(distances), next(distances), coverage)


def _lips_shut(model: FaceModel, in_head: np.ndarray) -> np.ndarray:
    """As they are at rest; the scan's surface does not say where they meet."""
    return resolve_contact(in_head, model.rims, np.eye(3), np.outer([0, 0, 1], [1.0, 1.0]))


def _landmarks(model: FaceModel, scan: Scan) -> Targets:
    """The network places them on bare geometry less well than on a photograph."""
    precision = np.full(layout.COUNT, tuning.SCAN_LANDMARK_SIGMA**-2)
    precision[layout.OUTLINE] = 0
    information = (precision[:, None, None] * np.eye(3)).astype(np.float32)
    return Targets(model.landmarks, scan.landmarks, information, tuning.SCAN_LANDMARK_SIGMA)


class _Surface:
    """What a scan asks of the vertices. `inner` is each one's (n,) area, if it is on the face."""

    def __init__(self, model: FaceModel, scan: Scan) -> None:
        self._triangles, self._scan = model.triangles, scan
        self._normals = vertex_normals(scan.vertices, scan.triangles)
        self._anchors = Anchors.at_vertices(model.triangles, np.arange(len(model.mean)))
        self._areas = vertex_areas(model.mean, model.triangles)
        # A scan is closed there, by eyeballs, lashes and lips that touch.
        self._scanned = np.ones(len(model.mean), bool)
        self._scanned[model.rims.ribs[:, : tuning.SCAN_RIM]] = False
        self._outer = off_face(model)
        self.inner = self._areas * self._scanned * (self._outer < 1)
        self.inner /= tuning.SCAN_PATCH**2

    def match(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The (n, 3) nearest points and their normals, and (n,) whether each is the same skin.

        From over a hole, the nearest point lies aside, on the hole's edge.
        """
        spots = closest(self._scan.vertices, self._scan.triangles, vertices)
        points, normals = spots.on(self._scan.vertices), unit(spots.on(self._normals))
        above = ((vertices - points) * normals).sum(1)
        aside = np.linalg.norm(vertices - points - above[:, None] * normals, axis=1)
        alike = (normals * vertex_normals(vertices, self._triangles)).sum(1) > tuning.SCAN_ALIGNED
        near = np.abs(above) < np.interp(self._outer, (0, 1), tuning.SCAN_REACH)
        return points, normals, alike & near & (aside < tuning.SCAN_ASIDE + np.abs(above) / 2)

    def targets(self, vertices: np.ndarray) -> Targets:
        """The tangent plane at each vertex's match."""
        points, normals, matched = self.match(vertices)
        planes = normals[:, :, None] * normals[:, None]
        return Targets(self._anchors, points, planes).weighted(matched & self._scanned)

    def held(self, vertices: np.ndarray) -> Targets:
        """Keeps each vertex from sliding along the skin."""
        normals = vertex_normals(vertices, self._triangles)
        along = np.eye(3, dtype=np.float32) - normals[:, :, None] * normals[:, None]
        return Targets(self._anchors, vertices, along, 20.0).weighted(tuning.SCAN_HOLD)

    def distances(self, vertices: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """(3,) their mean, median and 95th percentile, with each vertex counting by its area."""
        apart = np.linalg.norm(self.match(vertices)[0] - vertices, axis=1)
        ranks = np.percentile(apart, (50, 95), method="inverted_cdf", weights=areas)
        return np.r_[np.average(apart, weights=areas), ranks]
