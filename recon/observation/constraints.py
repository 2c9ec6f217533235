"""What the landmarks and the contours ask of the mesh."""

import numpy as np
from scipy.spatial import cKDTree

from recon.deform.targets import Targets
from recon.kernels import f32, kernel, leaf
from recon.landmarks import layout
from recon.mesh.anchors import Anchors
from recon.mesh.geometry import unit, vertex_normals
from recon.model import FaceModel
from recon.observation import tuning
from recon.observation.observer import Observation
from recon.small_systems import meet_rays
from recon.views import Views

_RIDGE = 1e-4  # holds a landmark along the one line of sight that it may have


def landmark_sigmas() -> np.ndarray:
    """(468,) millimetres by which the network misplaces each on the skin."""
    sigmas = np.full(layout.COUNT, tuning.SKIN_SIGMA)
    sigmas[layout.FEATURES], sigmas[layout.CORNERS] = tuning.FEATURE_SIGMA, tuning.CORNER_SIGMA
    sigmas[layout.OUTLINE] = tuning.OUTLINE_SIGMA
    return sigmas


class FeatureConstraints:
    """For one model. `masked` is (c, n): whether a view is to ignore a vertex."""

    def __init__(self, model: FaceModel) -> None:
        self._landmarks, self._rims = model.landmarks, model.rims
        self._vertices = Anchors.at_vertices(model.triangles, np.arange(len(model.mean)))
        margin = model.mean[model.rims.margin]
        steps = np.linalg.norm(np.diff(margin, axis=0), axis=1) * (np.diff(model.rims.edge) == 0)
        self._lengths = (np.r_[0, steps] + np.r_[steps, 0]) / 2
        self._normals, head = (
            vertex_normals(model.mean, model.triangles),
            np.flatnonzero(~model.regions["neck"]),
        )
        outline = model.landmarks.on(model.mean)[layout.SILHOUETTE]
        # They are gathered as the face is seen from the front, so that they run deep.
        nearest = cKDTree(model.mean[head] * tuning.SILHOUETTE_DEPTH).query(
            outline * tuning.SILHOUETTE_DEPTH, tuning.SILHOUETTE_VERTICES
        )
        self._near_outline = head[nearest[1]]

    def landmark_offsets(self, seen: Observation, vertices: np.ndarray) -> np.ndarray:
        """(c, 468, 3) from each landmark on the mesh to its line of sight."""
        toward = self._landmarks.on(vertices) - seen.views.centres[:, None]
        return seen.rays * np.einsum("cki,cki->ck", toward, seen.rays)[..., None] - toward

    def landmarks(
        self,
        seen: Observation,
        vertices: np.ndarray,
        masked: np.ndarray,
        bias: np.ndarray | float = 0.0,
    ) -> Targets:
        """All views' lines of sight as one target each; `bias` is taken off their offsets."""
        weights = seen.weights * ~masked[:, self._landmarks.corners[:, 0]]
        weights = weights / np.maximum(weights.sum(0) / tuning.INDEPENDENT_VIEWS, 1)
        offsets = self.landmark_offsets(seen, vertices) - bias
        shifts, information = meet_rays(seen.rays, weights, offsets, _RIDGE)
        return Targets(
            self._landmarks,
            (self._landmarks.on(vertices) + shifts).astype(np.float32),
            (information / landmark_sigmas()[:, None, None] ** 2).astype(np.float32),
            tuning.LANDMARK_SLACK,
        )

    def contours(
        self, seen: Observation, vertices: np.ndarray, masked: np.ndarray
    ) -> tuple[Targets, np.ndarray]:
        """Draws whichever vertex of each rib bounds the opening in a view onto that view's contour.

        Also returns on which of the six edges each target lies.
        """
        views, contours, rims = seen.views, seen.contours, self._rims
        screen = views.project(vertices.take(rims.ribs.ravel(), 0)).reshape(-1, *rims.ribs.shape, 3)
        bounding, lines = _match_ribs(screen, rims.edge, contours.curves)
        weights = lines[..., 3] * ~masked[:, rims.margin]
        weights = weights / np.maximum(weights.sum(0) / tuning.INDEPENDENT_VIEWS, 1)
        view, rib = np.nonzero(weights > 0.01)
        chosen = rims.ribs[rib, bounding[view, rib]]
        sigma = max(tuning.CONTOUR_SIGMA, views.pixel_size / 2)
        precision = weights[view, rib] * self._lengths[rib] / tuning.CONTOUR_SPAN / sigma**2
        targets = self._on_planes(views, view, lines[view, rib, :3], vertices, chosen)
        return targets.weighted(precision), rims.edge[rib]

    def silhouette(
        self, seen: Observation, vertices: np.ndarray, rotation: np.ndarray, masked: np.ndarray
    ) -> Targets:
        """Draws the jaw and cheeks, where they turn away from a view, onto the face's outline."""
        views, marks = seen.views, layout.SILHOUETTE
        used = np.flatnonzero(seen.weights.max(1) > 0)
        outline = seen.landmarks[used][:, marks]
        outwards = unit(np.gradient(outline, axis=1))[..., ::-1] * [1, -1]
        screen = views.project(vertices[self._near_outline.ravel()])[used, :, :2]
        offsets = screen.reshape(len(used), *self._near_outline.shape, 2) - outline[:, :, None]
        reach = (offsets * outwards[:, :, None]).sum(3)
        aside = np.sqrt(((offsets**2).sum(3) - reach**2).clip(0)) * views.pixel_size
        best = np.where(aside < tuning.SILHOUETTE_BAND, reach, -np.inf).argmax(2)
        chosen = self._near_outline[np.arange(len(marks)), best]
        toward = unit(views.centres[used, None] - vertices[chosen])
        grazing = np.abs((toward * (self._normals[chosen] @ rotation.T)).sum(2))
        frontal = toward.mean(1) @ rotation[:, 2]
        weights = np.interp(grazing, tuning.SILHOUETTE_FACING, (1, 0))
        weights *= np.interp(frontal, tuning.SILHOUETTE_FRONTAL, (0, 1))[:, None]
        weights *= views.contain(seen.landmarks[:, marks])[used] & ~masked[used[:, None], chosen]
        weights /= max(weights.max(1).sum() / tuning.INDEPENDENT_VIEWS, 1)
        lines = np.concatenate([outwards, -(outwards * outline).sum(2, keepdims=True)], axis=2)
        view = used.repeat(len(marks))
        targets = self._on_planes(views, view, lines.reshape(-1, 3), vertices, chosen.ravel())
        return targets.weighted(weights.ravel() / tuning.SILHOUETTE_SIGMA**2)

    def _on_planes(
        self,
        views: Views,
        view: np.ndarray,
        lines: np.ndarray,
        vertices: np.ndarray,
        chosen: np.ndarray,
    ) -> Targets:
        """Each of k vertices belongs in the plane through a camera and a line of its picture."""
        planes = np.einsum("ki,kij->kj", lines, views.projections(0)[view])
        planes /= np.linalg.norm(planes[:, :3], axis=1, keepdims=True) + 1e-12
        normals = planes[:, :3]
        points = vertices.take(chosen, 0)
        heights = np.einsum("ki,ki->k", points, normals) + planes[:, 3]
        return Targets(
            self._vertices[chosen],
            (points - heights[:, None] * normals).astype(np.float32),
            (normals[:, :, None] * normals[:, None]).astype(np.float32),
            tuning.CONTOUR_SLACK,
        )

    def shut(self, seen: Observation, masked: np.ndarray) -> np.ndarray:
        """(3, k) from 0 to 1: how surely each opening is shut, from the actor's right to left."""
        shown = [~masked[:, self._rims.margin[self._rims.edge // 2 == k]].any(1) for k in range(3)]
        weights = seen.contours.weights[:, ::2] ** 2 * np.transpose(shown)[..., None]
        gaps = (
            (weights * seen.contours.gaps).sum(0) / (weights.sum(0) + 1e-9) * seen.views.pixel_size
        )
        # Near the corners any opening is narrow, so each point is judged with its neighbours.
        padded = np.pad(gaps, ((0, 0), (2, 2)), "edge")
        gaps = np.max([padded[:, k : k + gaps.shape[1]] for k in range(5)], axis=0)
        return np.interp(gaps, tuning.SHUT_GAP, (1, 0)) * (4 * weights.sum(0)).clip(max=1)


@kernel
def _match_ribs(screen: np.ndarray, edge: np.ndarray, curves: np.ndarray) -> tuple:
    """For (c, r, d, 3) ribs and (c, 6, k, 5) curves of pixels, normals and weights.

    Returns (c, r) the vertex of each rib that reaches furthest into the opening, and (c, r, 4) the
    contour's tangent line there and its weight.
    """
    count, ribs, length = screen.shape[:3]
    bounding, lines = np.full((count, ribs), 3, np.int32), np.zeros((count, ribs, 4), f32)
    at = np.empty(5, f32)
    for view in range(count):
        for rib in range(ribs):
            curve = curves[view, edge[rib]]
            for _ in range(2):
                k = bounding[view, rib]
                _nearest_on_curve(curve, screen[view, rib, k, 0], screen[view, rib, k, 1], at)
                reach = -np.inf
                for k in range(1, length):
                    along = screen[view, rib, k, 0] * at[2] + screen[view, rib, k, 1] * at[3]
                    if along > reach:
                        reach, bounding[view, rib] = along, k
            line = lines[view, rib]
            line[0], line[1], line[2], line[3] = at[2], at[3], -at[0] * at[2] - at[1] * at[3], at[4]
            if not at[2] ** 2 + at[3] ** 2 > 0.25:
                line[3] = 0
    return bounding, lines


@leaf
def _nearest_on_curve(curve: np.ndarray, x: float, y: float, out: np.ndarray) -> None:
    least, out[:] = np.inf, 0
    for k in range(len(curve) - 1):
        dx, dy = curve[k + 1, 0] - curve[k, 0], curve[k + 1, 1] - curve[k, 1]
        px, py = x - curve[k, 0], y - curve[k, 1]
        share = min(max((px * dx + py * dy) / (dx * dx + dy * dy + f32(1e-9)), f32(0)), f32(1))
        distance = (px - share * dx) ** 2 + (py - share * dy) ** 2
        if distance < least:
            least = distance
            for j in range(5):
                out[j] = curve[k, j] + share * (curve[k + 1, j] - curve[k, j])
