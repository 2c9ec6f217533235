"""How a stage declares a setting, once, for every front end to read."""

from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T", bool, int, float, str)


@dataclass(frozen=True)
class Declaration:
    """What a person needs in order to choose a setting's value."""

    help: str
    unit: str = ""
    range: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class NoSettings:
    """For what has none."""


def setting(
    default: T,
    help: str,
    *,
    unit: str = "",
    range: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    """A field of a frozen settings dataclass; its `Declaration` is in the field's metadata."""
    return field(default=default, metadata={Declaration: Declaration(help, unit, range, choices)})
