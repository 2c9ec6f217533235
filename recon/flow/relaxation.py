"""Block successive over-relaxation of the flow.

A row's even and odd columns are kept apart and relaxed in turn. No texel then waits on the one
before it, and each inner loop vectorises: it runs along memory, and writes to one array.
"""

import numpy as np

from recon.flow import tuning
from recon.kernels import f32, kernel

# A texel's coefficients: four links, the data's pull, and the inverse of its symmetric block.
_PULL, _INVERSE, _COEFFICIENTS = 4, 8, 18
_ENTRIES = _INVERSE + np.array([[0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]])


def relax(flow: np.ndarray, system: np.ndarray, ties: tuple, sweeps: int) -> None:
    """Minimise the data, epipolar and smoothness terms over the (s, s, 4) `flow`, in place.

    `ties` are (2, s, s) weights of the links to the right and down, and (s, s) prices on the slip.
    The outermost texels are never skin.
    """
    size, half = len(flow), (len(flow) + 1) // 2
    blocks = np.zeros((size, 2, _COEFFICIENTS, half), np.float32)
    planes = np.zeros((size, 2, 4, half + 2), np.float32)  # with a spare column at each end
    columns = [flow[:, parity::2].mT for parity in range(2)]
    for parity, own in enumerate(columns):
        planes[:, parity, :, 1 : 1 + own.shape[2]] = own
    _invert(flow, system, ties[0], ties[1], blocks)
    # Each sweep follows one row behind the last, while that row's blocks are still in the cache.
    rows = (np.arange(size + sweeps)[:, None] - np.arange(sweeps)).ravel()
    _sweep(planes, blocks, rows[(rows > 0) & (rows < size - 1)], np.empty((4, half), f32))
    for parity, own in enumerate(columns):
        for k in range(4):
            own[:, k] = planes[:, parity, k, 1 : 1 + own.shape[2]]


@kernel
def _invert(
    flow: np.ndarray, system: np.ndarray, links: np.ndarray, prices: np.ndarray, blocks: np.ndarray
) -> None:
    """Fill in the coefficients, by way of L D Lᵀ. A texel with no link is held where it is."""
    one, two, zero = np.uint64(1), np.uint64(2), f32(0)
    for y in range(one, np.uint64(len(flow) - 1)):
        for x in range(one, np.uint64(len(flow) - 1)):
            parity, m = x % two, x // two
            ties = links[0, y, x], links[0, y, x - one], links[1, y, x], links[1, y - one, x]
            total = f32(1 + tuning.TETHER) * (ties[0] + ties[1] + ties[2] + ties[3])
            if not total > 0:
                for i in range(4):
                    blocks[y, parity, _PULL + i, m] = flow[y, x, i]
                    blocks[y, parity, _ENTRIES[i, i], m] = 1
                continue
            for i in range(4):
                pull = zero
                for j in range(4):
                    pull += system[y, x, i, j] * flow[y, x, j]
                blocks[y, parity, i, m] = ties[i]
                blocks[y, parity, _PULL + i, m] = pull + system[y, x, i, 4]
            a10, a20, a30 = system[y, x, 1, 0], system[y, x, 2, 0], system[y, x, 3, 0]
            d0 = f32(1) / (system[y, x, 0, 0] + total)
            l10, l20, l30 = a10 * d0, a20 * d0, a30 * d0
            a21, a31 = system[y, x, 2, 1] - l20 * a10, system[y, x, 3, 1] - l30 * a10
            d1 = f32(1) / (system[y, x, 1, 1] + total - l10 * a10)
            l21, l31 = a21 * d1, a31 * d1
            a32 = system[y, x, 3, 2] - l30 * a20 - l31 * a21
            d2 = f32(1) / (system[y, x, 2, 2] + total - l20 * a20 - l21 * a21)
            l32, a33 = a32 * d2, system[y, x, 3, 3] + total + prices[y, x]
            d3 = f32(1) / (a33 - l30 * a30 - l31 * a31 - l32 * a32)
            i23, i22 = -l32 * d3, d2 + l32 * l32 * d3
            i13, i12 = -l21 * i23 - l31 * d3, -l21 * i22 - l31 * i23
            i11 = d1 - l21 * i12 - l31 * i13
            i03, i02 = -l10 * i13 - l20 * i23 - l30 * d3, -l10 * i12 - l20 * i22 - l30 * i23
            i01 = -l10 * i11 - l20 * i12 - l30 * i13
            i00 = d0 - l10 * i01 - l20 * i02 - l30 * i03
            inverse = i00, i01, i02, i03, i11, i12, i13, i22, i23, d3
            for i in range(10):
                blocks[y, parity, _INVERSE + i, m] = inverse[i]


@kernel
def _sweep(planes: np.ndarray, blocks: np.ndarray, rows: np.ndarray, force: np.ndarray) -> None:
    rate, half = f32(tuning.OVER_RELAXATION), force.shape[1]
    for y in rows:
        for p in range(2):
            for i in range(4):
                for m in range(half):
                    total = blocks[y, p, _PULL + i, m]
                    total += blocks[y, p, 0, m] * planes[y, 1 - p, i, m + p + 1]
                    total += blocks[y, p, 1, m] * planes[y, 1 - p, i, m + p]
                    total += blocks[y, p, 2, m] * planes[y + 1, p, i, m + 1]
                    force[i, m] = total + blocks[y, p, 3, m] * planes[y - 1, p, i, m + 1]
            for i in range(4):
                a, b, c, d = _ENTRIES[i, 0], _ENTRIES[i, 1], _ENTRIES[i, 2], _ENTRIES[i, 3]
                for m in range(half):
                    best = blocks[y, p, a, m] * force[0, m] + blocks[y, p, b, m] * force[1, m]
                    best += blocks[y, p, c, m] * force[2, m] + blocks[y, p, d, m] * force[3, m]
                    planes[y, p, i, m + 1] += rate * (best - planes[y, p, i, m + 1])
