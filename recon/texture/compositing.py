"""One texture from many photos, blended in two bands (Baumberg 2002)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import cv2
import numpy as np

from recon.kernels import parallel_map
from recon.texture import screening, tuning
from recon.texture.chart import Chart, bounds, ramp
from recon.texture.filling import filled, grain_like, trusted
from recon.texture.highlights import diffuse_share
from recon.texture.photos import Photo

_TINY = np.float32(1e-25)
_FLOW_CONTRAST = 40  # grey levels to a standard deviation
_SHRINK = 4  # of the chart, where the photos' colours are compared


@dataclass(frozen=True)
class _Layer:
    """A photo's (s, s, 3) `low` band of log colour, and its (s, s) `high` band in green."""

    photo: Photo
    low: np.ndarray
    high: np.ndarray
    weights: np.ndarray


def composite(
    chart: Chart,
    photos: Sequence[Photo],
    size: int,
    gains: np.ndarray,
    checkpoint: Callable[[], None] = lambda: None,
) -> np.ndarray | None:
    """(size, size, 3) uint8 RGB times the (3,) white balance `gains`; None if no skin shows.

    Colour is a robust mean of all photos, which leaves no seam. Detail comes from the best of
    them at each texel, laid exactly on each other by optical flow, which leaves no ghost.
    """
    logs = [photo.logs(chart) for photo in photos]
    votes = (screening.has_beard(chart, own, p.seen) for p, own in zip(photos, logs, strict=True))
    chart = chart if _majority(photos, chart.chin, votes) else chart.shaven()
    if not (layers := _layers(chart, photos, logs)):
        return None
    checkpoint()
    low, agreement = _consensus(chart, layers)
    known = np.any([layer.weights > tuning.LEAST_WEIGHT for layer in layers], axis=0)
    doubted = [
        replace(layer, weights=layer.weights * own ** (2 / tuning.HIGH_POWER))
        for layer, own in zip(layers, agreement, strict=True)
    ]
    zoom = -(-size // chart.size)
    detail = _detail(chart, _aligned(chart, _useful(doubted)), zoom, checkpoint)

    fine, side = cv2.resize(detail, known.shape, interpolation=cv2.INTER_AREA), len(detail)
    low = filled(chart, low + np.log(gains, dtype=np.float32), fine[..., 1], known)
    bare = known & ~chart.features & ~(chart.beard & (chart.outer > 0))
    own = trusted(chart, known)
    low += diffuse_share(chart, low + fine * own[..., None], bare)
    stand_in = _resized(np.sqrt((1 - own**2).clip(0)) * chart.inland, side)
    grain = cv2.merge([grain_like(chart, detail[..., 1], known) * stand_in] * 3)
    whole = _resized(low, side) + detail * _resized(cv2.merge([own] * 3), side) + grain
    picture = cv2.subtract(cv2.exp(whole), (*tuning.BLACK * gains, 0), dtype=cv2.CV_8U)
    return cv2.resize(picture, (size, size), interpolation=cv2.INTER_AREA)


def _shares(layers: Sequence[_Layer]) -> np.ndarray:
    """(p, s, s) each layer's share of the detail; a slight one is dropped."""
    shares = np.array([layer.weights for layer in layers]) ** tuning.HIGH_POWER
    shares = (shares - tuning.LEAST_SHARE * shares.max(0)).clip(0)
    return shares / (shares.sum(0) + _TINY)


def _useful(layers: Sequence[_Layer]) -> list[_Layer]:
    """Those that give enough of the detail to be worth aligning."""
    totals = _shares(layers).sum((1, 2))
    return list(compress(layers, totals >= tuning.LEAST_USEFUL * totals.sum()))


def _detail(
    chart: Chart, layers: Sequence[_Layer], zoom: int, checkpoint: Callable[[], None]
) -> np.ndarray:
    """(zoom s, zoom s, 3) the high band, from the photos' own pixels."""
    detail = np.zeros((zoom * chart.size, zoom * chart.size, 3), np.float32)
    for layer, share in zip(layers, _shares(layers), strict=True):
        checkpoint()
        if share.any():
            box = bounds(share > 0)
            low, weights = (
                cv2.resize(one, None, fx=zoom, fy=zoom)
                for one in (layer.low[box], cv2.merge([share[box]] * 3))
            )
            place = tuple(slice(zoom * one.start, zoom * one.stop) for one in box)
            detail[place] += (layer.photo.logs(chart, zoom, box) - low) * weights
    return detail


def _resized(picture: np.ndarray, side: int) -> np.ndarray:
    return cv2.resize(picture, (side, side))


def _majority(photos: Sequence[Photo], zone: np.ndarray, votes: Iterable[bool]) -> bool:
    """Of the photos, each counting by how well it shows a zone."""
    weights = np.array([photo.weights[zone].mean() for photo in photos]) ** 2
    return bool(weights @ list(votes) > weights.sum() / 2)


def _layers(chart: Chart, photos: Sequence[Photo], logs: Sequence[np.ndarray]) -> list[_Layer]:
    """Of the photos that show skin, weighted also by their sharpness; the best comes first."""
    votes = (
        screening.wears_spectacles(chart, own, photo.seen, photo.covered)
        for photo, own in zip(photos, logs, strict=True)
    )
    worn = _majority(photos, chart.bridge, votes)

    def layer(index: int) -> _Layer:
        photo, own = photos[index], logs[index]
        seen, covered = photo.seen, photo.covered
        if worn:
            covered = covered | screening.spectacles(chart, own, seen)
        kept = seen & ~covered & ~screening.hair_and_clothes(chart, own, seen, covered)
        low = chart.blurred(own, kept, tuning.LOW_BAND)
        weights = photo.weights * ramp(chart.distance(~kept), (0, tuning.FEATHER))
        return _Layer(photo, low, (own[..., 1] - low[..., 1]) * kept, weights)

    layers = [one for one in parallel_map(layer, len(photos)) if one.weights.any()]
    layers.sort(key=lambda one: -one.weights.sum())
    best = max((one.weights.max() for one in layers), default=1)
    return [
        replace(one, weights=one.weights * (_sharpness(one, layers[0]) / best)) for one in layers
    ]


def _sharpness(layer: _Layer, best: _Layer) -> float:
    """A layer's finest detail against the best one's, on the skin that both show."""
    shared = np.minimum(layer.weights, best.weights) ** 2
    energies = [
        np.vdot(shared, np.abs(cv2.Laplacian(cv2.blur(one.high, (2, 2)), -1)))
        for one in (layer, best)
    ]
    return float(np.clip((energies[0] + 1e-6) / (energies[1] + 1e-6), *tuning.SHARPNESS))


def _aligned(chart: Chart, layers: Sequence[_Layer]) -> list[_Layer]:
    """Each warped onto the blend of the better ones, as in Eisemann et al.'s floating textures."""
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    flow.setFinestScale(0)
    flow.setPatchSize(tuning.FLOW_PATCH)
    flow.setPatchStride(tuning.FLOW_PATCH // 2)
    flow.setVariationalRefinementIterations(0)
    grid = np.dstack(np.meshgrid(*[np.arange(chart.size, dtype=np.float32)] * 2))
    total, weight = np.zeros((2, chart.size, chart.size), np.float32)
    contrast = _FLOW_CONTRAST / (layers[0].high[layers[0].weights > 0].std() + 1e-3)
    aligned = list(layers)
    for index, layer in enumerate(layers):
        box = bounds(both := (weight > 0) & (layer.weights > 0))
        if min(both[box].shape) > 4 * tuning.FLOW_PATCH:
            base, own = (
                (128 + contrast * one[box] * both[box]).clip(0, 255).astype(np.uint8)
                for one in (total / (weight + _TINY), layer.high)
            )
            shifts = np.zeros_like(grid)
            shifts[box] = flow.calc(base, own, None)
            sure = both & (cv2.magnitude(*cv2.split(shifts)) * chart.step < tuning.LARGEST_FLOW)
            shifts = chart.blurred(shifts * sure[..., None], sure + 0.05, tuning.FLOW_SMOOTHING)
            aligned[index] = _warped(layer, grid + shifts)
        share = aligned[index].weights ** tuning.HIGH_POWER
        total, weight = total + share * aligned[index].high, weight + share
    return aligned


def _warped(layer: _Layer, sources: np.ndarray) -> _Layer:
    places, low, high, weights = (
        cv2.remap(one, sources, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        for one in (layer.photo.places, layer.low, layer.high, layer.weights)
    )
    return _Layer(
        replace(layer.photo, places=places), low, high, np.minimum(weights, layer.weights)
    )


def _consensus(chart: Chart, layers: Sequence[_Layer]) -> tuple[np.ndarray, np.ndarray]:
    """The (s, s, 3) low band, and (p, s, s) from 0 to 1 how well each layer agrees with it.

    It minimises Σₚ wₚ Cauchy(lowₚ + gₚ − low), where gₚ is a smooth field for each photo's exposure
    and light. The loss is tighter on the bright side, since a highlight moves with the
    view and skin does not.
    """
    weights = np.array([one.weights for one in layers]) ** tuning.LOW_POWER
    small = np.array([_shrunk(one) for one in weights])[..., None] + _TINY
    lows = np.array(
        [_shrunk(one.low * w[..., None]) for one, w in zip(layers, weights, strict=True)]
    )
    lows, gains, agreement = (
        lows / small,
        np.zeros((len(layers), 1, 1, 3), "f4"),
        np.ones_like(small),
    )

    def mean(values: np.ndarray, axes: int | tuple[int, int]) -> np.ndarray:
        shares = small * agreement
        return (shares * values).sum(axes, keepdims=True) / shares.sum(axes, keepdims=True)

    for _ in range(tuning.GAIN_ROUNDS):
        gains = mean(mean(lows + gains, 0) - lows, (1, 2))
    lows += gains - np.average(gains, 0, small.sum((1, 2, 3)))
    for _ in range(tuning.CONSENSUS_ROUNDS):
        excess = (lows - mean(lows, 0)).mean(3, keepdims=True)
        scale = np.where(excess > 0, np.float32(tuning.GLOSSIER), np.float32(tuning.DULLER))
        agreement = 1 / (1 + (excess / scale) ** 2)

    total, wanted, agreements = np.zeros_like(layers[0].low), mean(lows, 0)[0], []
    gains -= np.average(gains, 0, small.sum((1, 2, 3)))
    for index, layer in enumerate(layers):
        own = wanted - lows[index], np.sqrt(small * agreement)[index, ..., 0]
        field = gains[index] + chart.blurred(*own, tuning.LIGHT_REACH / _SHRINK)
        agreements.append(_resized(agreement[index], chart.size))
        weights[index] *= agreements[-1]
        total += weights[index, ..., None] * (layer.low + _resized(field, chart.size))
    return total / (weights.sum(0)[..., None] + _TINY), np.array(agreements)


def _shrunk(picture: np.ndarray) -> np.ndarray:
    return cv2.resize(picture, None, fx=1 / _SHRINK, fy=1 / _SHRINK, interpolation=cv2.INTER_AREA)
