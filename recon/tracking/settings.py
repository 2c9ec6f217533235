"""The settings of every tracking method."""

from dataclasses import dataclass

from recon.settings import setting


@dataclass(frozen=True)
class TrackSettings:
    """How the face is followed."""

    cage_spacing: float = setting(
        11.0, "Distance between the nodes of the 2D meshes.", unit="mm", range=(5.0, 30.0)
    )
    cage_stiffness: float = setting(
        1.5, "Resistance of the 2D meshes to uneven motion.", range=(0.1, 1000.0)
    )
    surfel_spacing: float = setting(
        3.8, "Distance between surfels. Closer is finer and slower.", unit="mm", range=(1.5, 10.0)
    )
    flow_spacing: float = setting(
        3.5, "For sceneflow and mono: distance between the anchors.", unit="mm", range=(1.5, 10.0)
    )
    prior_weight: float = setting(
        1.0, "For mono with --prior: how strongly it pulls.", range=(0.0, 1000.0)
    )
    stiffness: float = setting(
        100.0,
        "Resistance of the skin to bending. Raise it if the mesh shivers.",
        range=(0.1, 10000.0),
    )
