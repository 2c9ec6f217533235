"""Scene flow for one camera or a pair, coarse to fine."""

from dataclasses import dataclass

import cv2
import numpy as np

from recon.atlas import Atlas, blurred, opened, sample, texel_places
from recon.deform.targets import Targets
from recon.flow import tuning
from recon.flow.equations import linearise
from recon.flow.pooling import pooled
from recon.flow.relaxation import relax
from recon.flow.unwrapping import Unwrapped, Unwrapper, log_of
from recon.flow.weights import data_terms, link_weights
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
            .without_slopes()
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
                small[None, None], atlas.covered[None].astype("f4")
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
        unslipped = np.pad(vertices, ((0, 0), (0, 1)))
        for size, atlas in list(self._atlases.items())[levels]:
            flow = _upsampled(*coarser, size) if coarser else np.zeros((size, size, 4), np.float32)
            pictures, start = Unwrapper(atlas, views, facing), atlas.interpolate(unslipped)
            for _ in range(tuning.WARPS):
                points = start + flow
                now = pictures.read(points, slips).without_shading()
                residuals, weights, ncc = data_terms(earlier[size], now)
                cameras = pictures.projections, slips
                system = linearise(points, cameras, now.layers, (residuals, weights))
                slip = flow[..., 3] / np.float32(tuning.SLIP)
                epipolar = np.float32(tuning.EPIPOLAR) / np.sqrt(1 + slip * slip)
                relax(flow, system, (link_weights(atlas, flow, now), epipolar), tuning.SWEEPS)
            coarser = flow, atlas
        places, last_step = texel_places(self._uv, size), flow - (points - start)
        motion, information = pooled(atlas, places, self._spacing, flow, system, last_step)
        targets = Targets(self.anchors, self.anchors.on(vertices) + motion, information)
        own, paired = sample(cv2.merge([ncc[: len(slips)].max(0), ncc[-1]]), self._uv).T
        return Flow(targets, motion, own, paired)


def _upsampled(flow: np.ndarray, atlas: Atlas, size: int) -> np.ndarray:
    return cv2.resize(blurred(flow, atlas.covered, tuning.UPSAMPLING_BLUR), (size, size))


def _slip_directions(views: Views, centre: np.ndarray) -> np.ndarray:
    """(c, 2) across the second camera's epipolar lines; nothing for the first."""
    slips = np.zeros((len(views.cameras), 2), np.float32)
    if len(slips) == 2:
        near, far = views.project(np.array([centre, centre + unit(centre - views.centres[0])]))[1]
        slips[1] = unit((far - near)[1::-1] * [-1, 1])
    return slips
