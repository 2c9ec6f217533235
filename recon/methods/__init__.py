"""The tracking methods. A new one is a folder here, and an entry in `METHODS`."""

from dataclasses import field, fields, make_dataclass
from typing import Any

from recon.methods.mono import MonoMethod
from recon.methods.sceneflow import SceneFlowMethod
from recon.methods.surfel import SurfelMethod
from recon.tracking.method import TrackerSettings, TrackingMethod

# `--method auto` takes the first that suits the number of cameras.
METHODS: dict[str, TrackingMethod] = {
    one.name: one for one in (MonoMethod(), SceneFlowMethod(), SurfelMethod())
}


def track_settings() -> type[Any]:
    """One frozen dataclass of the shared settings and every method's, as `[track]` has them."""
    kinds: tuple[Any, ...] = (
        TrackerSettings,
        *(method.settings for method in reversed(METHODS.values())),
    )
    declared = {one.name: one for kind in kinds for one in fields(kind)}
    members = [
        (n, f.type, field(default=f.default, metadata=f.metadata)) for n, f in declared.items()
    ]
    return make_dataclass("TrackSettings", members, frozen=True)
