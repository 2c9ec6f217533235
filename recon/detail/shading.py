"""Shape refinement from shading (Valgaerts et al. 2012, §6.2), and from photo-consistency."""

import cv2
import numpy as np

from recon.atlas import Atlas, blurred
from recon.detail import tuning
from recon.detail.albedo import find_skin, folds_in
from recon.detail.detail import Detail, DetailSettings
from recon.detail.gbuffer import GBuffer
from recon.detail.heights import QuadraticEnergy, outer, solve_heights
from recon.detail.lighting import fit_lighting, shading_of
from recon.flow.unwrapping import Unwrapped, window_mean


class ShapeFromShading:
    """Learns the albedo from the reference frame's `gbuffer` and the actor's RGB `texture`.

    Attributes:
        clusters: (s, s) of the albedo.
        reference: that frame's own detail.
    """

    def __init__(
        self, atlas: Atlas, gbuffer: GBuffer, texture: np.ndarray, settings: DetailSettings
    ) -> None:
        self._atlas, self._settings = atlas, settings
        self.clusters, skin, shading = find_skin(gbuffer, texture)
        seen, broad = gbuffer.pictures.read(gbuffer.points), tuning.BROAD / atlas.typical_step

        # At first the albedo is taken to be even. What is then left off the folds is pigment.
        self._weights = seen.weights * skin
        unshaded = zip(seen.greys - shading, self._weights, strict=True)
        self._albedo = np.array([blurred(grey, weights, broad) for grey, weights in unshaded])
        self._plain = self._albedo + shading
        self.reference = self._solve(
            gbuffer, np.zeros_like(shading), 0.0, tuning.FIRST_ROUNDS, tuning.FIRST_CAUTION
        )

        heights = self.reference.displacement
        seen, normals = gbuffer.seen_with(heights), gbuffer.normals_with(atlas.slopes(heights))
        self._plain = seen.greys
        self._albedo = self._plain - shading_of(self.reference.lighting, normals)[0]
        self._weights /= (
            1 + (seen.layers[:, 1:] ** 2).sum(1) * (tuning.SLIDE / tuning.EDGE_NOISE) ** 2
        )

    def refine(self, gbuffer: GBuffer, last: np.ndarray) -> Detail:
        """A frame's detail, given the displacement of the frame before it."""
        return self._solve(gbuffer, last, self._settings.steadiness, tuning.ROUNDS)

    def _solve(
        self,
        gbuffer: GBuffer,
        last: np.ndarray,
        steadiness: float,
        rounds: int,
        caution: float = 1.0,
    ) -> Detail:
        """Gauss-Newton on the heights h (after Valgaerts et al., §6.2).

        It minimises

            E(h) = photo-consistency + w (shading(n(∇h)) + albedo − I)² + bending (Δh)²
                   + anisotropy (∂h/∂fold)² + steadiness (h − last)² + TETHER h²

        The skin bends freely, and shading counts, only where it shows folds.
        """
        atlas, heights, seen = self._atlas, last, gbuffer.seen_with(last)
        change, total = seen.blended(seen.greys - self._plain, self._weights)
        folded, along = folds_in(atlas, change, total.clip(max=1), caution)
        step = atlas.step.clip(tuning.SMALLEST_STEP)
        parallax = gbuffer.pictures.parallax(gbuffer.points, gbuffer.normals)
        bending = (
            self._settings.smoothness
            * tuning.BENDING
            * (tuning.BENDING_IN_FOLDS / tuning.BENDING) ** folded
            / step**4
        )
        anisotropy = outer(along) * (folded * tuning.ANISOTROPY / step**2)
        for done in range(rounds):
            seen, slopes = gbuffer.seen_with(heights) if done else seen, atlas.slopes(heights)
            lighting, residual, reliability, jacobian = self._shading(gbuffer, seen, slopes)
            weight, pull = _photo_consistency(seen, parallax)
            precision = reliability * folded / tuning.SHADING_NOISE**2
            precision /= 1 + blurred(weight, atlas.covered, tuning.OUTVOTED_BLUR) / tuning.OUTVOTED
            energy = QuadraticEnergy(
                weight + (tuning.TETHER + steadiness),
                weight * heights + pull + steadiness * last,
                precision * outer(jacobian) + anisotropy,
                precision * jacobian * (residual + (jacobian * slopes).sum(0)),
                bending,
            )
            heights = solve_heights(energy, atlas.links, heights, tuning.PCG_STEPS).clip(
                -tuning.DEEPEST, tuning.DEEPEST
            )
        return Detail(
            atlas.padded(heights),
            lighting,
            np.where(reliability > tuning.LEAST_SHOWN_WEIGHT, residual, np.nan),
        )

    def _shading(
        self, gbuffer: GBuffer, seen: Unwrapped, slopes: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The lighting, what it leaves unexplained, the weight of that, and its Jacobian."""
        normals, unpainted = gbuffer.normals_with(slopes), seen.greys - self._albedo
        usable = self._weights * (seen.greys < np.float32(np.log(tuning.BURNT_OUT)))
        observed, total = seen.blended(unpainted, usable)
        lighting = fit_lighting(normals, observed, total)
        shading, gradient = shading_of(lighting, normals)
        broad = blurred(observed - shading, total, tuning.BROAD / self._atlas.typical_step)
        residual = observed - shading - broad
        # A highlight moves with the viewpoint, so the views differ on it.
        glint = seen.blended(np.square(unpainted - observed, unpainted), usable)[0]
        reliability = (
            total.clip(max=1) / (1 + (broad**2 + residual**2 + glint) / tuning.SHADOW**2) ** 2
        )
        return lighting, residual, reliability, gbuffer.jacobian(gradient, normals)


def _photo_consistency(seen: Unwrapped, parallax: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weight and pull of the step in height that makes the views' patterns most alike."""
    layers, weights = seen.without_shading().layers, seen.weights
    layers[:, 1] = np.einsum("ckyx,ckyx->cyx", layers[:, 1:], parallax)
    patterns = layers[:, :2]
    patterns -= np.einsum("cyx,ckyx->kyx", weights, patterns) / (weights.sum(0) + np.float32(1e-6))
    weight, pull = np.zeros((2, *weights.shape[1:]), np.float32)
    for (residuals, rates), clear in zip(patterns, weights, strict=True):
        # A window that a view sees only in part lies on an occluding edge.
        whole = cv2.erode((clear > 0).view(np.uint8), np.ones(tuning.PATTERN_WINDOW, np.uint8))
        ssd = window_mean(np.square(residuals), tuning.PATTERN_WINDOW)
        weighted = clear * whole * rates / (tuning.PATTERN_NOISE**2 + tuning.PATTERN_MISFIT * ssd)
        weight += weighted * rates
        pull -= weighted * residuals
    return weight, pull
