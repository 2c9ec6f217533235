"""The figures that the timeline plots, each from 0 to 1."""

import numpy as np
from scipy.spatial.transform import Rotation

from recon.tracking.confidence import REGIONS
from recon.tracking.measurement import Evidence
from studio.store.schema import SolvedFrame, TrackedMesh

Figures = dict[str, float]
Curves = dict[str, np.ndarray]

_WIDEST = np.radians(45)  # an angle that reaches the top of the plot; zero is half way up
_STRONGEST = 5
_HEAD, _GAZE = ("head yaw", "head pitch", "head roll"), ("gaze left", "gaze up")


def confidences_of(mesh: TrackedMesh) -> Figures:
    """By region; none for a result that does not tell them apart."""
    if mesh.region_confidence is None:
        return {}
    return dict(zip(REGIONS, mesh.region_confidence.tolist(), strict=True))


def figures_of(
    mesh: TrackedMesh,
    evidence: Evidence | None,
    solved: SolvedFrame | None,
    head_from_world: np.ndarray,
    names: tuple[str, ...],
) -> Figures:
    """Of one frame, as far as it has been computed."""
    figures = {"confidence": float(mesh.confidence), "lost": float(mesh.lost)}
    figures |= confidences_of(mesh) | (evidence.figures() if evidence else {})
    if solved:
        rotation = Rotation.from_matrix((head_from_world @ solved.world_from_head)[:3, :3])
        angles = 0.5 + np.r_[rotation.as_euler("YXZ"), solved.gaze.mean(0)] / (2 * _WIDEST)
        figures |= zip((*_HEAD, *_GAZE, *names), [*angles.clip(0, 1), *solved.weights], strict=True)
    return figures


def curves_of(frames: list[Figures], names: tuple[str, ...]) -> dict[str, Curves]:
    """Groups of curves by what a view calls them."""

    def group(keys: tuple[str, ...] | list[str]) -> Curves:
        return {key: np.array([one.get(key, np.nan) for one in frames]) for key in keys}

    first, others = frames[0] if frames else {}, {"lost", *_HEAD, *_GAZE, *names}
    if REGIONS[0] in first:
        others.add("confidence")  # it is the lowest of the regions', and would hide that one
    peaks = {name: np.nan_to_num(curve).max(initial=0) for name, curve in group(names).items()}
    return {
        "quality": group([key for key in first if key not in others]),
        "strongest shapes": group(sorted(peaks, key=lambda name: -peaks[name])[:_STRONGEST]),
        "head pose": group(_HEAD),
        "gaze": group(_GAZE),
    }
