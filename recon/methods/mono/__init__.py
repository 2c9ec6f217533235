"""Tracking with one camera (Garrido et al. 2013; Ravikumar; Cao et al. 2015)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from recon.methods.sceneflow import FlowSettings
from recon.settings import setting
from recon.tracking.method import TrackingMethod

if TYPE_CHECKING:
    from recon.tracking.measurement import Evidence, MeasurementModel, Reference


@dataclass(frozen=True)
class MonoSettings(FlowSettings):
    """Those of flow, and the prior's."""

    prior_weight: float = setting(
        1.0, "For mono with --prior: how strongly it pulls.", range=(0.0, 1000.0)
    )


class MonoMethod(TrackingMethod[MonoSettings]):
    """Blend shapes and flow, which landmarks keep on the face."""

    name, cameras, settings = "mono", (1, 1), MonoSettings
    follows_landmarks = takes_prior = True

    @property
    def evidence(self) -> type[Evidence]:
        """It is imported late, as it loads the compiler."""
        from recon.methods.sceneflow.evidence import FlowEvidence

        return FlowEvidence

    def start(self, reference: Reference, settings: MonoSettings) -> MeasurementModel:
        """Learn the actor's skin from the reference frame."""
        from recon.methods.mono.measurement import MonoMeasurement

        return MonoMeasurement(reference, settings)
