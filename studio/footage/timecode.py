"""SMPTE timecode: the label of each frame, and the time that it stands for."""

from __future__ import annotations

import math
import re
import time
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction

_DAY = 86400  # seconds
_NTSC = 1000 / 1001
_LABEL = re.compile(r"(\d{1,2})[:;](\d\d)[:;](\d\d)([:;.,])(\d{1,4})")


@dataclass(frozen=True)
class Timecode:
    """The timecode of a take's frame 0.

    Attributes:
        start: frames since 00:00:00:00.
        rate: frames a second.
        drop_frame: whether labels are skipped to keep up with the clock, at 29.97 or a multiple.
    """

    start: int
    rate: float
    drop_frame: bool = False

    def __post_init__(self) -> None:
        if not (0 < self.rate < math.inf and 0 <= self.start <= _DAY * math.ceil(self.rate)):
            raise ValueError("a timecode needs a positive rate, and lies within one day")
        if self.drop_frame and not _can_drop(self.rate):
            raise ValueError("drop-frame timecode is for 29.97 frames a second and its multiples")

    @staticmethod
    def parse(label: str, rate: float) -> Timecode | None:
        """Of a label at this rate; None if it is not one."""
        if not (match := _LABEL.fullmatch(label.strip())):
            return None
        hours, minutes, seconds, frames = map(int, match.group(1, 2, 3, 5))
        if max(minutes, seconds) > 59 or frames >= math.ceil(_base(rate)):
            return None
        zero = Timecode(0, rate, match[4] != ":" and _can_drop(rate))
        minutes += 60 * hours
        skipped = zero._dropped * (minutes - minutes // 10)
        return zero.after(math.ceil((60 * minutes + seconds) * _base(rate)) + frames - skipped)

    @staticmethod
    def of_day(rate: float, seconds_ago: float = 0.0) -> Timecode:
        """The local time of day; drop-frame at a rate that has it."""
        moment = datetime.fromtimestamp(time.time() - seconds_ago).astimezone()
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
        zero = Timecode(0, rate, _can_drop(rate))
        return zero.after(round(seconds * zero._pace))

    def label(self, frame: int) -> str:
        """Such as "10:20:30:00", or "10:20:30;00" for drop-frame. It wraps round at midnight."""
        count, base, dropped = self.after(frame).start, _base(self.rate), self._dropped
        if dropped:
            minute = 60 * round(base) - dropped
            tens, rest = divmod(count, 10 * minute + dropped)
            count += dropped * (9 * tens + max(rest - dropped, 0) // minute)
        seconds = math.floor(count / base)
        clock = f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
        return f"{clock}{';' if dropped else ':'}{count - math.ceil(seconds * base):02d}"

    def seconds(self, frame: int) -> float:
        """Real seconds since 00:00:00:00, which go on rising where a take passes midnight.

        Without drop-frame, labels at 23.976, 29.97 and 59.94 fall behind these by 3.6 s an hour.
        """
        return self.start / _standard(self.rate) + frame / self.rate

    @property
    def day(self) -> float:
        """The `seconds` at which labels wrap round."""
        return self._frames_a_day / _standard(self.rate)

    def after(self, frames: int) -> Timecode:
        """Of a take that begins so many frames later."""
        return replace(self, start=(self.start + frames) % self._frames_a_day)

    def converted(self, rate: float, later: float = 0.0) -> Timecode:
        """Of the frame at another rate that lies `later` seconds on from this label."""
        zero = Timecode(0, rate, self.drop_frame and _can_drop(rate))
        return zero.after(round(self.start / self._pace * zero._pace + later * rate))

    @property
    def _dropped(self) -> int:
        """Labels that are skipped at the start of each minute but every tenth."""
        return round(self.rate / 15) * self.drop_frame

    @property
    def _frames_a_day(self) -> int:
        return max(round(_DAY * _base(self.rate)), 1) - self._dropped * 24 * 54

    @property
    def _pace(self) -> float:
        """Frames in a second of the labels, on average."""
        return _standard(self.rate) if self.drop_frame else float(_base(self.rate))


def exact_rate(rate: float) -> Fraction:
    """A rate as the fraction that it stands for, such as 30000/1001."""
    return Fraction(rate).limit_denominator(1001)


def _base(rate: float) -> Fraction:
    """Labels in a second. At a rate far from any whole number, they follow the clock."""
    return Fraction(round(rate)) if abs(round(rate) / rate - 1) < 0.002 else Fraction(str(rate))


def _standard(rate: float) -> float:
    """The rate that a rounded one stands for. Over ten hours, 29.97 is a frame off 30000/1001."""
    ntsc = round(rate) * _NTSC
    return ntsc if abs(ntsc / rate - 1) < 2e-4 else float(_base(rate))


def _can_drop(rate: float) -> bool:
    return round(rate) % 30 == 0 and _standard(rate) == round(rate) * _NTSC
