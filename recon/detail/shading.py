"""Shape refinement from shading (Valgaerts et al. 2012, §6.2), and from the views' agreement."""

import cv2
import numpy as np

from recon.atlas import Atlas, blurred
from recon.detail.albedo import find_skin, folds_in
from recon.detail.detail import Detail, DetailSettings
from recon.detail.heights import Demands, outer, solve_heights
from recon.detail.lighting import fit_lighting, shading_of
from recon.detail.sheet import Sheet
from recon.flow.unwrapping import Unwrapped

_ROUNDS, _FIRST_ROUNDS = 3, 5
_FIRST_CAUTION = 2.0  # in the reference frame, pigment has not cancelled out
_STEPS = 60
_BROAD = 5.0  # mm; slower changes of brightness are shadows and faults of the lighting model
_SHADOW = 0.08  # in log brightness; where the lighting model is off by this, shading counts little
_SHADING_NOISE, _PATTERN_NOISE, _EDGE_NOISE = 0.036, 0.012, 0.02  # in log brightness
_SLIDE = 0.3  # pixels by which the tracked mesh may be off, which matters on an edge
_OUTVOTED = 0.2  # 1/mm²; where the views fix the height as well as this, shading counts half
_BURNT_OUT = np.log(250.0)
_BENDING, _IN_FOLDS = 10.0, 0.1  # mm²
_COMBING = 20.0  # keeps the height even along a fold
_TETHER = 0.1  # 1/mm²
_DEEPEST = 3.0  # mm


class Refiner:
    """Learns the albedo from the reference frame's `sheet` and the actor's RGB `texture`.

    Attributes:
        clusters: (s, s) of the albedo.
        reference: that frame's own detail.
    """

    def __init__(
        self, atlas: Atlas, sheet: Sheet, texture: np.ndarray, settings: DetailSettings
    ) -> None:
        self._atlas, self._settings = atlas, settings
        self.clusters, skin, shading = find_skin(sheet, texture)
        seen, broad = sheet.pictures.read(sheet.points), _BROAD / atlas.typical_step

        # At first the albedo is taken to be even. What is then left off the folds is pigment.
        self._trust = seen.weights * skin
        unshaded = zip(seen.greys[..., 0] - shading, self._trust, strict=True)
        self._albedo = np.array([blurred(grey, weights, broad) for grey, weights in unshaded])
        self._plain = self._albedo + shading
        self.reference = self._solve(
            sheet, np.zeros_like(shading), 0.0, _FIRST_ROUNDS, _FIRST_CAUTION
        )

        heights = self.reference.displacement
        seen, normals = sheet.seen_with(heights), sheet.normals_with(atlas.slopes(heights))
        self._plain = seen.greys[..., 0]
        self._albedo = self._plain - shading_of(self.reference.lighting, normals)[0]
        self._trust /= 1 + (seen.greys[..., 1:] ** 2).sum(-1) * (_SLIDE / _EDGE_NOISE) ** 2

    def refine(self, sheet: Sheet, last: np.ndarray) -> Detail:
        """A frame's detail, given the displacement of the frame before it."""
        return self._solve(sheet, last, self._settings.steadiness, _ROUNDS)

    def _solve(
        self, sheet: Sheet, last: np.ndarray, steadiness: float, rounds: int, caution: float = 1.0
    ) -> Detail:
        """Iterated linear solves. The skin bends freely only where it shows folds."""
        atlas, heights, seen = self._atlas, last, sheet.seen_with(last)
        change, total = seen.blended(seen.greys[..., 0] - self._plain, self._trust)
        folded, along = folds_in(atlas, change, total.clip(max=1), caution)
        step, parallax = atlas.step.clip(0.3), sheet.pictures.parallax(sheet.points, sheet.normals)
        bending = self._settings.smoothness * _BENDING * (_IN_FOLDS / _BENDING) ** folded / step**4
        combing = outer(along) * (folded * _COMBING / step**2)
        for done in range(rounds):
            seen, slopes = sheet.seen_with(heights) if done else seen, atlas.slopes(heights)
            lighting, residual, trust, lean = self._shading(sheet, seen, slopes)
            weight, pull = _agreement(seen, parallax)
            belief = trust * folded / _SHADING_NOISE**2
            belief /= 1 + blurred(weight, atlas.covered, 3.0) / _OUTVOTED
            demands = Demands(
                weight + (_TETHER + steadiness),
                weight * heights + pull + steadiness * last,
                belief * outer(lean) + combing,
                belief * lean * (residual + (lean * slopes).sum(0)),
                bending,
            )
            heights = solve_heights(demands, atlas.links, heights, _STEPS).clip(-_DEEPEST, _DEEPEST)
        return Detail(atlas.padded(heights), lighting, np.where(trust > 0.02, residual, np.nan))

    def _shading(self, sheet: Sheet, seen: Unwrapped, slopes: np.ndarray) -> tuple[np.ndarray, ...]:
        """The lighting, what it leaves unexplained, the trust in that, and `Sheet.lean`."""
        greys, normals = seen.greys[..., 0], sheet.normals_with(slopes)
        usable = self._trust * (greys < _BURNT_OUT)
        observed, total = seen.blended(greys - self._albedo, usable)
        lighting = fit_lighting(normals, observed, total)
        shading, gradient = shading_of(lighting, normals)
        broad = blurred(observed - shading, total, _BROAD / self._atlas.typical_step)
        residual = observed - shading - broad
        # A highlight moves with the viewpoint, so the views differ on it.
        glint = seen.blended((greys - self._albedo - observed) ** 2, usable)[0]
        trust = total.clip(max=1) / (1 + (broad**2 + residual**2 + glint) / _SHADOW**2) ** 2
        return lighting, residual, trust, sheet.lean(gradient, normals)


def _agreement(seen: Unwrapped, parallax: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weight and pull of the step in height that makes the views' patterns most alike."""
    patterns, weights = seen.without_shading().greys, seen.weights
    shares = weights / (weights.sum(0) + 1e-6)
    rates = patterns[..., 1] * parallax[..., 0] + patterns[..., 2] * parallax[..., 1]
    misses = patterns[..., 0] - (shares * patterns[..., 0]).sum(0)
    rates -= (shares * rates).sum(0)
    unlike = np.array([cv2.blur(one, (5, 5)) for one in misses**2])
    weighted = (
        weights * rates / (_PATTERN_NOISE**2 + 4 * unlike) * (weights.astype(bool).sum(0) > 1)
    )
    return (weighted * rates).sum(0), -(weighted * misses).sum(0)
