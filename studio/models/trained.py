"""Files of things that were learnt: wrinkle regressors, weight priors and expression models."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from calibration.errors import MienError
from calibration.files import SIGNATURE, atomic_path, refuse_unless_ours
from recon.actor.expressions import ExpressionModel
from recon.detail import regression
from recon.detail.ferns import Ferns
from recon.methods.mono.prior import WeightPrior
from studio.store.records import read_record, write_record

T = TypeVar("T", Ferns, WeightPrior, ExpressionModel)

_FORMAT = 1


def write_trained(
    thing: Ferns | WeightPrior | ExpressionModel, path: Path, overwrite: bool
) -> None:
    """As an .npz file."""
    if not overwrite:
        refuse_unless_ours(path)
    with atomic_path(path) as draft:
        write_record(draft, {"signature": np.bytes_(SIGNATURE), "format": _FORMAT, **vars(thing)})


def read_ferns(path: Path | None) -> Ferns:
    """The wrinkle regressor in a file, or without a file an untrained one."""

    def sound(one: Ferns) -> bool:  # the kernel trusts its indices
        (count, depth), samples = one.thresholds.shape, regression.ACROSS * regression.ALONG
        shapes = (count, depth, 2), (count, 2**depth, len(one.basis)), (samples,)
        fits = (one.pairs.shape, one.outputs.shape, one.basis.shape[1:]) == shapes
        return fits and one.pairs.dtype == "u2" and one.pairs.max() < regression.FEATURES

    if path is None:
        return Ferns.untrained()
    return _read(Ferns, path, "a wrinkle regressor", "model wrinkles", sound)


def read_prior(path: Path | None, names: tuple[str, ...]) -> WeightPrior | None:
    """The prior in a file, which must be for blend shapes of these names."""

    def sound(one: WeightPrior) -> bool:
        shape, known = (len(one.bandwidths), len(names)), np.isfinite(one.modes).any(0)
        return (
            tuple(one.names) == names
            and one.modes.shape == shape
            and known.all()
            and one.bandwidths.min() > 0
        )

    if path is None:
        return None
    return _read(WeightPrior, path, "a prior on these blend shapes", "model prior", sound)


def read_expression_model(path: Path) -> ExpressionModel:
    """The model in a file."""

    def sound(one: ExpressionModel) -> bool:
        return one.mean.ndim == 3 and one.components.shape[1:] == one.mean.shape

    return _read(ExpressionModel, path, "an expression model", "edit model", sound)


def _read(kind: type[T], path: Path, what: str, command: str, sound: Callable[[Any], object]) -> T:
    fault = MienError(f"{path} is not {what}. Make one with `mien {command}`.")
    try:
        stored = read_record(path)
        if not (newer := stored["format"] > _FORMAT):
            thing = kind(*(stored[field.name] for field in fields(kind)))
            if sound(thing):
                return thing
    except (MienError, KeyError, OSError, ValueError, TypeError) as error:
        raise fault from error
    raise MienError(f"{path} is from a newer Mien. Update Mien.") if newer else fault
