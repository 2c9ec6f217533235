"""Laying blocks of sound end to end, each at the time that it belongs to."""

from collections.abc import Iterator

import numpy as np

_SLACK = 2e-4  # seconds of error that are left alone
_STUFFING = 256  # samples, of which one may be repeated or left out
_SILENCE = 2**14  # samples in a block of it


class Conformer:
    """Follows a clock that drifts by stuffing single samples, and a jump by silence or a cut.

    Args:
        rate: samples a second.
        jump: seconds of error beyond which sound was lost, or came twice.

    Attributes:
        length: samples that it has given.
    """

    def __init__(self, rate: int, jump: float) -> None:
        self.length, self._slack, self._jump, self._begun = 0, _SLACK * rate, jump * rate, False

    def place(self, block: np.ndarray, at: int) -> Iterator[np.ndarray]:
        """What to append so that a (n, c) block begins at sample `at`, which may be negative."""
        error = at - self.length
        if abs(error) > self._jump or not self._begun:
            yield from self.silence(at, block.shape[1])
            block = block[max(-error, 0) :]
        elif abs(error) > self._slack and len(block) > 1:
            # Where the wave is flattest, a sample more or less cannot be heard.
            steepness = np.abs(np.diff(block, axis=0)).sum(1)
            parts = np.array_split(np.arange(len(steepness)), -(-len(steepness) // _STUFFING))
            flat = [part[steepness[part].argmin()] for part in parts[: abs(error)]]
            block = (
                np.insert(block, flat, block[flat], 0) if error > 0 else np.delete(block, flat, 0)
            )
        if len(block):
            self.length, self._begun = self.length + len(block), True
            yield block

    def silence(self, until: int, channels: int) -> Iterator[np.ndarray]:
        """What to append to reach a length."""
        while (count := min(until - self.length, _SILENCE)) > 0:
            self.length += count
            yield np.zeros((count, channels), np.float32)
