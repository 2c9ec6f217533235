"""Reading a patch out of a picture. Every loop over texels here compiles to vector code."""

import numpy as np

from recon.kernels import f32, inlined, kernel, leaf
from recon.surfels.patches import ACROSS, DOWN, SIDE, TEXELS

_STEPS = 128  # of the packed numbers in one grey level


@kernel
def pack(pictures: np.ndarray) -> np.ndarray:
    """(c, h, w) uint64 that hold each pixel and its three neighbours, 16 bits apiece.

    Bilinear sampling then takes one load in place of four. Grey levels may be from 0 to 511.
    """
    count, height, width = pictures.shape
    packed = np.zeros((count, height, width), np.uint64)
    for line in range(count * (height - 1)):
        view, y = line // (height - 1), line % (height - 1)
        top, bottom, out = pictures[view, y], pictures[view, y + 1], packed[view, y]
        for x in range(width - 1):
            out[x] = (
                _quantised(top[x])
                | _quantised(top[x + 1]) << np.uint64(16)
                | _quantised(bottom[x]) << np.uint64(32)
                | _quantised(bottom[x + 1]) << np.uint64(48)
            )
    return packed


@inlined
def _quantised(grey: float) -> np.uint64:
    return np.uint64(np.uint16(np.int32(grey * f32(_STEPS) + f32(0.5))))


@leaf
def sample(
    packed: np.ndarray, projection: np.ndarray, points: np.ndarray, scratch: tuple, out: np.ndarray
) -> None:
    """Grey levels at which (3, TEXELS) points appear in one (h, w) packed picture."""
    right, down, index, quads = scratch
    height, width = packed.shape
    (p00, p01, p02, p03), (p10, p11, p12, p13) = projection[0], projection[1]
    p20, p21, p22, p23 = projection[2]
    last_x, last_y = f32(width - 2), f32(height - 2)
    for t in range(TEXELS):
        x, y, z = points[0, t], points[1, t], points[2, t]
        scale = f32(1) / (p20 * x + p21 * y + p22 * z + p23)
        u = (p00 * x + p01 * y + p02 * z + p03) * scale
        v = (p10 * x + p11 * y + p12 * z + p13) * scale
        u, v = u if u > 0 else f32(0), v if v > 0 else f32(0)  # written so that NaN becomes 0
        u, v = min(last_x, u), min(last_y, v)
        column, row = np.int32(u), np.int32(v)
        right[t], down[t] = u - f32(column), v - f32(row)
        index[t] = np.int32(row * np.int32(width)) + column
    flat = packed.reshape(-1)
    for t in range(TEXELS):
        quads[t] = flat[index[t]]
    for t in range(TEXELS):
        upper, lower = np.uint32(quads[t]), np.uint32(quads[t] >> np.uint64(32))
        a, b = f32(np.int32(upper & 0xFFFF)), f32(np.int32(upper >> 16))
        c, d = f32(np.int32(lower & 0xFFFF)), f32(np.int32(lower >> 16))
        top, bottom = a + right[t] * (b - a), c + right[t] * (d - c)
        out[t] = (top + down[t] * (bottom - top)) * f32(1 / _STEPS)


def sampling_scratch() -> tuple:
    """Working memory for `sample`."""
    fractions = np.empty((2, TEXELS), np.float32)
    return fractions[0], fractions[1], np.empty(TEXELS, np.uint32), np.empty(TEXELS, np.uint64)


@leaf
def orthonormal_ramps(mask: np.ndarray, out: np.ndarray) -> None:
    """(3, TEXELS) orthonormal basis of the constant and linear functions on a mask."""
    count, across, down = dot(mask, mask), dot(mask, ACROSS), dot(mask, DOWN)
    for t in range(TEXELS):
        out[0, t] = mask[t]
        out[1, t] = mask[t] * (ACROSS[t] - across / count)
        out[2, t] = mask[t] * (DOWN[t] - down / count)
    _to_unit_length(out[0])
    _to_unit_length(out[1])
    shared = dot(out[1], out[2])
    for t in range(TEXELS):
        out[2, t] -= shared * out[1, t]
    _to_unit_length(out[2])


@leaf
def normalise(patch: np.ndarray, mask: np.ndarray, ramps: np.ndarray) -> float:
    """Take out exposure, gain and a slope of shading, in place. Returns the length it had."""
    level = across = down = f32(0)
    for t in range(TEXELS):
        level += patch[t] * ramps[0, t]
        across += patch[t] * ramps[1, t]
        down += patch[t] * ramps[2, t]
    for t in range(TEXELS):
        trend = level * ramps[0, t] + across * ramps[1, t] + down * ramps[2, t]
        patch[t] = patch[t] * mask[t] - trend
    return _to_unit_length(patch)


@leaf
def difference_weights(mask: np.ndarray, out: np.ndarray) -> None:
    """(4, TEXELS) weights of the differences to the right, left, lower and upper neighbours.

    They give central differences inside the mask and one-sided ones at its edge.
    """
    out.fill(0)
    for row in range(SIDE):
        for column in range(SIDE - 1):
            t = row * SIDE + column
            out[0, t] = out[1, t + 1] = mask[t] * mask[t + 1]
    for t in range(TEXELS - SIDE):
        out[2, t] = out[3, t + SIDE] = mask[t] * mask[t + SIDE]
    for k in (0, 2):
        for t in range(TEXELS):
            scale = f32(1) - f32(0.5) * out[k, t] * out[k + 1, t]
            out[k, t] *= scale
            out[k + 1, t] *= scale


@leaf
def differentiate(padded: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """(2, TEXELS) slopes of a patch that has a row of padding before and after it."""
    for t in range(TEXELS):
        here = padded[t + SIDE]
        out[0, t] = weights[0, t] * (padded[t + SIDE + 1] - here)
        out[0, t] += weights[1, t] * (here - padded[t + SIDE - 1])
    for t in range(TEXELS):
        here = padded[t + SIDE]
        out[1, t] = weights[2, t] * (padded[t + 2 * SIDE] - here)
        out[1, t] += weights[3, t] * (here - padded[t])


@inlined
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Sum of the products of two patches."""
    total = f32(0)
    for t in range(TEXELS):
        total += a[t] * b[t]
    return total


@inlined
def _to_unit_length(patch: np.ndarray) -> float:
    length = np.sqrt(dot(patch, patch))
    scale = f32(1) / (length + f32(1e-6))
    for t in range(TEXELS):
        patch[t] *= scale
    return length
