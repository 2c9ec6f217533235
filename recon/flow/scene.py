"""Scene flow for one camera or a pair, coarse to fine."""

from dataclasses import dataclass

import cv2
import numpy as np

from recon.atlas import Atlas, blurred, opened, sample
from recon.deform.targets import Targets
from recon.flow import tuning
from recon.flow.equations import linearise, relax
from recon.flow.unwrapping import Unwrapped, Unwrapper, log_of
from recon.mesh.geometry import unit
from recon.mesh.queries import scatter
from recon.model import FaceModel
from recon.views import Views

LARGE, MEDIUM, FINE = slice(0, 3), slice(2, 3), slice(3, 4)


Appearance = dict[int, Unwrapped]


@dataclass(frozen=True)
class Flow:
    """How the skin has moved, at k spots.

    Attributes:
        targets: where each has gone.
        motion: (k, 3) millimetres that it went.
        ncc: (k,) correlation with its earlier appearance.
        consistency: (k,) that between a pair's views, or else the same.
    """

    targets: Targets
    motion: np.ndarray
    ncc: np.ndarray
    consistency: np.ndarray

    @property
    def followed(self) -> np.ndarray:
        """(k,) whether each was recognised."""
        return self.ncc > tuning.LEAST_NCC


class SceneFlow:
    """For one face with (n, 3) `rest` vertices; it reports at `anchors`, `spacing` mm apart.

    Its four levels are atlases, the finest of `size` texels.
    """

    def __init__(self, model: FaceModel, rest: np.ndarray, spacing: float, size: int) -> None:
        wide = opened(model, rest)
        self._atlases = {
            size // k: Atlas(model.uv, model.triangles, rest, wide, size // k)
            for k in tuning.LEVELS
        }
        self._spacing, self.anchors = spacing, scatter(rest, model.triangles, spacing)
        self._uv = self.anchors.on(model.uv)

    def appearance(
        self, views: Views, vertices: np.ndarray, facing: np.ndarray, levels: slice = slice(None)
    ) -> Appearance:
        """The skin's pattern in each camera, which is the textured mesh as they would render it."""
        return {
            size: Unwrapper(atlas, views, facing)
            .read(atlas.interpolate(vertices))
            .without_shading()
            for size, atlas in list(self._atlases.items())[levels]
        }

    def from_texture(self, texture: np.ndarray) -> Appearance:
        """The same for one camera, from an RGB texture."""
        grey, levels = log_of(cv2.cvtColor(texture, cv2.COLOR_RGB2GRAY)), {}
        for size, atlas in self._atlases.items():
            small = cv2.GaussianBlur(
                cv2.resize(grey, (size, size), interpolation=cv2.INTER_AREA),
                (3, 3),
                tuning.TEXTURE_BLUR,
            )
            levels[size] = Unwrapped(
                cv2.merge([small] * 3)[None], atlas.covered[None].astype("f4")
            ).without_shading()
        return levels

    def find(
        self,
        earlier: Appearance,
        views: Views,
        vertices: np.ndarray,
        facing: np.ndarray,
        levels: slice,
    ) -> Flow:
        """The motion that takes (n, 3) `vertices` to where the `views` show that appearance.

        It minimises Σ w (Iᵥ(x + u) − Iᵥ⁰(x))² + w (I₁(x + u, s) − I₀(x + u))² + Ψ(s²) + Ψ(|∇u|²)
        over each texel's motion u and epipolar slip s: the data, epipolar and smoothness terms of
        Valgaerts et al., §5.1, with robust weights w that are renewed at each warp.
        """
        slips, coarser = _slip_directions(views, vertices.mean(0)), None
        flow = np.zeros((1, 1, 4), np.float32)
        for size, atlas in list(self._atlases.items())[levels]:
            flow = cv2.resize(
                blurred(flow, coarser.covered, tuning.UPSAMPLING_BLUR) if coarser else flow,
                (size, size),
            )
            pictures, start = Unwrapper(atlas, views, facing), atlas.interpolate(vertices)
            for _ in range(tuning.WARPS):
                points = start + flow[..., :3]
                shifts = slips[:, None, None] * flow[..., 3:] if slips.any() else None
                now = pictures.read(points, shifts).without_shading()
                residuals, weights, ncc = _data_terms(earlier[size], now)
                system = linearise(
                    points, (pictures.projections, slips), now.greys, (residuals, weights)
                )
                before = flow.copy()
                epipolar = np.float32(tuning.EPIPOLAR) / np.sqrt(
                    1 + (flow[..., 3] / tuning.SLIP) ** 2
                )
                relax(flow, system, (_link_weights(atlas, flow, now), epipolar), tuning.SWEEPS)
            coarser = atlas
        system[..., 4] -= np.einsum("yxij,yxj->yxi", system[..., :4], flow - before)
        return self._at_anchors(atlas, vertices, flow, system, ncc)

    def _at_anchors(
        self,
        atlas: Atlas,
        vertices: np.ndarray,
        flow: np.ndarray,
        system: np.ndarray,
        ncc: np.ndarray,
    ) -> Flow:
        motion = sample(blurred(flow, atlas.covered, tuning.ANCHOR_BLUR), self._uv)[:, :3]
        window = (2 * round(self._spacing / atlas.typical_step / 2) + 1,) * 2
        rows = (system[:, :, k, [0, 1, 2, 4]].copy() for k in range(3))
        local = np.stack([sample(cv2.blur(row, window), self._uv) for row in rows], axis=1)
        # The deformer smooths too, so it is told where the data alone would put each spot.
        information = np.ascontiguousarray(local[..., :3])
        damping = tuning.DAMPING * np.trace(information, axis1=1, axis2=2)[:, None, None] + 1e-6
        motion += np.linalg.solve(information + damping * np.eye(3), local[..., 3:])[..., 0]
        step = sample(atlas.step, self._uv)[:, None, None]
        information *= tuning.DATA_WEIGHT * (self._spacing / step) ** 2
        saturation = np.eye(3, dtype=np.float32) + information * (tuning.BEST_PRECISION * step) ** 2
        information = np.linalg.solve(saturation, information)
        targets = Targets(self.anchors, self.anchors.on(vertices) + motion, information)
        return Flow(targets, motion, *(sample(one, self._uv) for one in ncc))


def _slip_directions(views: Views, centre: np.ndarray) -> np.ndarray:
    """(c, 2) across the second camera's epipolar lines; nothing for the first."""
    slips = np.zeros((len(views.cameras), 2), np.float32)
    if len(slips) == 2:
        near, far = views.project(np.array([centre, centre + unit(centre - views.centres[0])]))[1]
        slips[1] = unit((far - near)[1::-1] * [-1, 1])
    return slips


def _data_terms(earlier: Unwrapped, now: Unwrapped) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Residuals and robust weights for `linearise`, and the two NCC maps of a `Flow`."""
    views = range(len(now.greys))
    pairs = [((earlier, view), (now, view)) for view in views] + [((now, 0), (now, 1))] * (
        views[-1] and now.weights.shape[1] >= tuning.STEREO_FROM
    )
    residuals, weights, ncc = [], [], []
    for (first, i), (second, j) in pairs:
        a, b = first.greys[i, ..., 0], second.greys[j, ..., 0]
        seen, residual = first.weights[i] * second.weights[j], b - a
        ssd = cv2.blur(seen * residual**2, tuning.WINDOW)
        correlation = (1 - ssd / (cv2.blur(seen * (a * a + b * b), tuning.WINDOW) + 1e-9)).clip(
            0
        ) * (seen > 0)
        residuals.append(residual)
        variance = tuning.NOISE**2 + ssd + tuning.OWN_RESIDUAL * residual**2
        weights.append(seen * (tuning.LEAST_NCC_WEIGHT + correlation**2) / variance)
        ncc.append(correlation)
    return (
        np.array(residuals),
        np.array(weights),
        np.array([np.max(ncc[: len(views)], axis=0), ncc[-1]]),
    )


def _link_weights(atlas: Atlas, flow: np.ndarray, now: Unwrapped) -> np.ndarray:
    """Equation 9: the flow may break across the skin's structures and along them independently."""
    pattern = (now.greys[..., 0] * now.weights).sum(0)
    x, y = atlas.slopes(pattern)
    cosine, sine = cv2.blur(x * x - y * y, tuning.WINDOW), cv2.blur(2 * x * y, tuning.WINDOW)
    length = np.sqrt(cosine**2 + sine**2) + 1e-12
    cosine, sine = cosine / length, sine / length  # of twice the angle across the structure
    right, down = (np.roll(flow, -1, axis) - flow for axis in (1, 0))
    xx, yy, xy = (
        np.einsum("yxk,yxk->yx", *pair) for pair in ((right, right), (down, down), (right, down))
    )
    xx, yy, xy = xx * atlas.links[0], yy * atlas.links[1], xy * atlas.links[0] * atlas.links[1]
    mean, deviation = (xx + yy) / 2, cosine * (xx - yy) / 2 + sine * xy
    across, along = (
        1 / np.sqrt(1 + np.abs(mean + s) / (tuning.EDGE * atlas.step) ** 2)
        for s in (deviation, -deviation)
    )
    anisotropy = cosine * (across - along)
    return (
        np.array([across + along + anisotropy, across + along - anisotropy])
        * atlas.links
        * (tuning.SMOOTHNESS / 2 / atlas.typical_step**2)
    )
