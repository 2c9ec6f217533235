"""Between a frozen dataclass and the named arrays of a record.

A field is stored under its name, or under the `stored_as` of its metadata where a released format
has fixed another. A dataclass within one adds that name and "_" before its own fields' names.
"""

from collections.abc import Callable
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from studio.store.records import Record

T = TypeVar("T")


def encode(value: Any, prefix: str = "") -> Record:
    """The arrays of a dataclass; a field that is None has none."""
    arrays: Record = {}
    for field in fields(value):
        name, part = prefix + _stored_name(field), getattr(value, field.name)
        if is_dataclass(part):
            arrays |= encode(part, f"{name}_")
        elif part is not None:
            arrays[name] = np.asarray(part)
    return arrays


def decode(kind: Callable[..., T], arrays: Record, prefix: str = "") -> T:
    """A dataclass from those arrays that are its own. A field with a default may be absent."""
    values = {}
    for field, hint in _fields(kind):
        name, nested = prefix + _stored_name(field), is_dataclass(hint)
        present = any(key.startswith(f"{name}_") for key in arrays) if nested else name in arrays
        if present or field.default is field.default_factory is MISSING:
            values[field.name] = (
                decode(hint, arrays, f"{name}_") if nested else _typed(hint, arrays[name])
            )
    return kind(**values)


def _stored_name(field: Field[Any]) -> str:
    return field.metadata.get("stored_as", field.name)


@cache
def _fields(kind: Any) -> list[tuple[Field[Any], Any]]:
    """Each with its type, or for `X | None` with X."""
    hints = get_type_hints(kind)
    for name, hint in hints.items():
        if get_origin(hint) is UnionType:
            (hints[name],) = set(get_args(hint)) - {NoneType}
    return [(field, hints[field.name]) for field in fields(kind)]


def _typed(hint: Any, array: np.ndarray) -> Any:
    if get_origin(hint) is tuple:
        parts = get_args(hint)
        parts = parts[:1] * len(array) if parts[-1] is ... else parts
        return tuple(_typed(part, item) for part, item in zip(parts, array, strict=True))
    return array if hint is np.ndarray else hint(array.item())
