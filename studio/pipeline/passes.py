"""The order in which a stage does frames that each depend on the one before."""

from dataclasses import dataclass

from studio.store.output import StageOutput

_LEAD_IN = 6  # frames in which a cold start settles


@dataclass(frozen=True)
class Pass:
    """A run of frames that leads away from the reference frame.

    Attributes:
        frames: those to store.
        lead_in: how many before them to compute first, and not to store.
        cold: whether the frame before all of those is not stored, so that it must be found afresh.
    """

    frames: range
    lead_in: int = 0
    cold: bool = False

    @property
    def computed(self) -> range:
        """The frames with their lead-in."""
        start, stop, step = self.frames.start, self.frames.stop, self.frames.step
        return range(start - self.lead_in * step, stop, step)

    @property
    def before(self) -> int:
        """The frame from which it sets out."""
        return self.computed.start - self.frames.step


def remaining_passes(frames: range, reference: int, output: StageOutput) -> list[Pass]:
    """What an output lacks on each side of the reference frame."""
    sides = _sides(frames, reference)
    left = (range(output.first_missing(side), side.stop, side.step) for side in sides)
    return [Pass(side) for side in left if side]


def span_passes(span: range, reference: int) -> list[Pass]:
    """A span on its own, while other processes do the frames around it."""
    gaps = {side: abs(side.start - reference) - 1 for side in _sides(span, reference) if side}
    return [Pass(side, min(gap, _LEAD_IN), gap > _LEAD_IN) for side, gap in gaps.items()]


def _sides(frames: range, reference: int) -> list[range]:
    return [
        range(max(reference + 1, frames.start), frames.stop),
        range(min(reference, frames.stop) - 1, frames.start - 1, -1),
    ]
