"""When each of our recorder's frames was taken, for cameras that run free."""

import warnings
from pathlib import Path

import numpy as np

TIMES_FILE = "timestamps.csv"
_STEADYING = 4  # frames on either side; a webcam's frames arrive less evenly than they are taken


def read_lags(folder: Path, count: int, rate: float) -> np.ndarray:
    """(c, f) seconds by which each of c cameras took a frame after the first; 0 if unknown."""
    with warnings.catch_warnings(action="ignore"):  # of an empty file, and of gaps
        try:
            table = np.genfromtxt(
                folder / TIMES_FILE, delimiter=",", skip_header=1, ndmin=2, encoding="utf-8"
            )
        except (OSError, ValueError):
            return np.zeros((count, 0))
        if table.shape[1] != count + 1 or not len(table):
            return np.zeros((count, 0))
        table = table[(table[:, 0] >= 0) & (table[:, 0] < 2 * len(table) + 1000)]
        lags = np.full((count, int(table[:, 0].max(initial=0)) + 1), np.nan)
        lags[:, table[:, 0].astype(int)] = (table[:, 1:] - table[:, 1:2]).T
        padded = np.pad(lags, ((0, 0), (_STEADYING,) * 2), constant_values=np.nan)
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _STEADYING + 1, axis=1)
        steady = np.nanmedian(windows, axis=2)
    return np.where(np.abs(steady) * rate < 1.5, steady, 0)
