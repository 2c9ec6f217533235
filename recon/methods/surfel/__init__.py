"""2D meshes predict, and surfels measure (Sibbing et al. 2011, §3.2 and §3.3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from recon.settings import setting
from recon.tracking.method import TrackingMethod

if TYPE_CHECKING:
    from recon.tracking.measurement import Evidence, MeasurementModel, Reference


@dataclass(frozen=True)
class SurfelSettings:
    """The 2D meshes, and the surfels."""

    cage_spacing: float = setting(
        11.0, "For surfel: distance between the 2D meshes' nodes.", unit="mm", range=(5.0, 30.0)
    )
    cage_stiffness: float = setting(
        1.5, "For surfel: resistance of the 2D meshes to uneven motion.", range=(0.1, 1000.0)
    )
    surfel_spacing: float = setting(
        3.8, "Distance between surfels. Closer is finer and slower.", unit="mm", range=(1.5, 10.0)
    )


class SurfelMethod(TrackingMethod[SurfelSettings]):
    """The core method."""

    name, cameras, settings = "surfel", (2, None), SurfelSettings

    @property
    def evidence(self) -> type[Evidence]:
        """It is imported late, as it loads the compiler."""
        from recon.methods.surfel.evidence import SurfelEvidence

        return SurfelEvidence

    def start(self, reference: Reference, settings: SurfelSettings) -> MeasurementModel:
        """Learn the actor's skin from the reference frame."""
        from recon.methods.surfel.measurement import SurfelMeasurement

        return SurfelMeasurement(reference, settings)
