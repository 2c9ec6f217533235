"""The robust weights of one warp's data and smoothness terms (Valgaerts et al. 2012, §5.1)."""

import cv2
import numpy as np

from recon.atlas import Atlas
from recon.flow import tuning
from recon.flow.unwrapping import Unwrapped, window_mean
from recon.kernels import f32, kernel


def data_terms(earlier: Unwrapped, now: Unwrapped) -> np.ndarray:
    """(3, t, s, s) the residual, weight and NCC of each term, in the order of `linearise`."""
    count, size, _ = now.weights.shape
    pairs = [(earlier, view, view) for view in range(count)]
    if count > 1 and size >= tuning.STEREO_FROM:
        pairs.append((now, 0, 1))
    terms = np.empty((3, len(pairs), size, size), np.float32)
    for term, (first, i, j) in enumerate(pairs):
        residual, weight, ncc = terms[:, term]
        a, b, seen = first.greys[i], now.greys[j], first.weights[i] * now.weights[j]
        np.subtract(b, a, residual)
        _squares(a, b, seen, weight, ncc)
        ssd, energy = window_mean(weight, tuning.WINDOW), window_mean(ncc, tuning.WINDOW)
        _robust(residual, seen, ssd, energy, weight, ncc)
    return terms


def link_weights(atlas: Atlas, flow: np.ndarray, now: Unwrapped) -> np.ndarray:
    """Equation 9: the flow may break across the skin's structures and along them independently.

    Returns (2, s, s) for the links to the right and down.
    """
    links = atlas.links * np.float32(tuning.SMOOTHNESS / atlas.typical_step**2)
    if cv2.hasNonZero(flow.reshape(len(flow), -1)):
        pattern = np.einsum("cyx,cyx->yx", now.greys, now.weights)
        x, y = (cv2.Sobel(pattern, -1, k, 1 - k, ksize=1) for k in (1, 0))
        cosine, sine = (window_mean(one, tuning.WINDOW) for one in (x * x - y * y, 2 * x * y))
        _give_way(flow, cosine, sine, atlas.step, links)
    return links


@kernel
def _squares(
    a: np.ndarray, b: np.ndarray, seen: np.ndarray, ssd: np.ndarray, energy: np.ndarray
) -> None:
    for y in range(len(a)):
        for x in range(len(a)):
            first, second, weight = a[y, x], b[y, x], seen[y, x]
            ssd[y, x] = weight * (second - first) * (second - first)
            energy[y, x] = weight * (first * first + second * second)


@kernel
def _robust(
    residual: np.ndarray,
    seen: np.ndarray,
    ssd: np.ndarray,
    energy: np.ndarray,
    weight: np.ndarray,
    ncc: np.ndarray,
) -> None:
    for y in range(len(seen)):
        for x in range(len(seen)):
            own, misfit, clear = residual[y, x], ssd[y, x], seen[y, x]
            correlation = f32(1) - misfit / (energy[y, x] + f32(1e-9))
            correlation = correlation if (correlation > 0) & (clear > 0) else f32(0)
            variance = f32(tuning.NOISE**2) + misfit + f32(tuning.OWN_RESIDUAL) * own * own
            likely = f32(tuning.LEAST_NCC_WEIGHT) + correlation * correlation
            weight[y, x], ncc[y, x] = clear * likely / variance, correlation


@kernel
def _give_way(
    flow: np.ndarray, cosine: np.ndarray, sine: np.ndarray, step: np.ndarray, links: np.ndarray
) -> None:
    """Weaken the links; `cosine` and `sine` are of twice the structure's angle, at any scale."""
    for y in range(len(flow) - 1):
        for x in range(len(flow) - 1):
            right, below = links[0, y, x] > 0, links[1, y, x] > 0
            if not (right or below):
                continue
            xx = yy = xy = f32(0)
            for k in range(4):
                by_x = flow[y, x + 1, k] - flow[y, x, k] if right else f32(0)
                by_y = flow[y + 1, x, k] - flow[y, x, k] if below else f32(0)
                xx, yy, xy = xx + by_x * by_x, yy + by_y * by_y, xy + by_x * by_y
            c, s, edge = cosine[y, x], sine[y, x], f32(tuning.EDGE) * step[y, x]
            scale = f32(1) / np.sqrt(c * c + s * s + f32(1e-24))
            mean, deviation = f32(0.5) * (xx + yy), scale * (f32(0.5) * c * (xx - yy) + s * xy)
            across = edge / np.sqrt(edge * edge + abs(mean + deviation))
            along = edge / np.sqrt(edge * edge + abs(mean - deviation))
            anisotropy = c * scale * (across - along)
            links[0, y, x] *= f32(0.5) * (across + along + anisotropy)
            links[1, y, x] *= f32(0.5) * (across + along - anisotropy)
