"""Scene flow predicts, and flow against the textured mesh measures (Valgaerts et al. 2012, §5)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from recon.settings import setting
from recon.tracking.method import TrackingMethod

if TYPE_CHECKING:
    from recon.tracking.measurement import Evidence, MeasurementModel, Reference


@dataclass(frozen=True)
class FlowSettings:
    """How flow is handed to the deformer."""

    flow_spacing: float = setting(
        3.5, "For sceneflow and mono: distance between the anchors.", unit="mm", range=(1.5, 10.0)
    )


class SceneFlowMethod(TrackingMethod[FlowSettings]):
    """For a stereo pair."""

    name, cameras, settings = "sceneflow", (2, 2), FlowSettings

    @property
    def evidence(self) -> type[Evidence]:
        """It is imported late, as it loads the compiler."""
        from recon.methods.sceneflow.evidence import FlowEvidence

        return FlowEvidence

    def start(self, reference: Reference, settings: FlowSettings) -> MeasurementModel:
        """Learn the actor's skin from the reference frame."""
        from recon.methods.sceneflow.measurement import FlowMeasurement

        return FlowMeasurement(reference, settings)
