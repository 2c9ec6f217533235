"""How far a calibration from a face can be trusted."""

from collections.abc import Iterator

import numpy as np

from calibration.report import CameraReport, Report
from calibration.solving.bundle import CENTRE_X, CENTRE_Y, FOCAL
from calibration.solving.structure import Adjusted
from calibration.solving.verdict import coverage_map
from recon.rig import tuning
from recon.rig.autocalibration import Autocalibration

_INLIER = 3.0  # standard deviations; a match beyond it is of other skin
_FOCAL_DOUBT = 0.1  # share
_COARSE_PIXEL = 0.9  # mm of skin


def face_report(
    found: Autocalibration, eye_distance: float | None, notes: tuple[str, ...]
) -> Report:
    """Its views are the spots of skin that a camera matched."""
    cameras = tuple(_camera_report(found, view) for view in range(len(found.cameras)))
    source = (
        f"the eye distance of {eye_distance:g} mm"
        if eye_distance
        else "an average face, pupil distance and iris"
    )
    notes += (
        f"The scale comes from {source}, and is good to {found.scale.uncertainty:.0%}.",
        "The world is the head's mean pose: x to the actor's left, y up, and z forward.",
        "Views are spots of skin.",
    )
    advice = tuple(_advice(found, cameras))
    if not eye_distance:
        notes += ("For the true size, measure between the actor's pupils and give that.",)
    return Report(
        board="none, the actor's face",
        grade="usable" if advice else "good",
        error=_rms(found.adjusted, slice(None)),
        held_out_error=_rms(found.held_out, slice(None)),
        cameras=cameras,
        advice=advice,
        notes=notes,
    )


def _camera_report(found: Autocalibration, view: int) -> CameraReport:
    camera, pixels = found.cameras[view], found.tracks.pixels[view]
    sigmas, seen = tuning.LENS_OPTIMISM * found.adjusted.sigmas[view], np.isfinite(pixels[:, 0])
    return CameraReport(
        name=camera.name,
        views=int(seen.sum()),
        error=_rms(found.adjusted, view),
        held_out_error=_rms(found.held_out, view),
        coverage=float((coverage_map(camera.size, [pixels] if seen.any() else []) > 0).mean()),
        focal=camera.focal,
        focal_uncertainty=float(sigmas[FOCAL]),
        centre_uncertainty=float(found.adjusted.sigmas[view, [CENTRE_X, CENTRE_Y]].max()),
        lens_terms=("k1",) if sigmas[FOCAL] else ("as given",),
    )


def _rms(adjusted: Adjusted, views: int | slice) -> float:
    errors = adjusted.errors[views][adjusted.residuals[views] < _INLIER]
    return float(np.sqrt(np.square(errors).sum() / max(len(errors), 1)))


def _advice(found: Autocalibration, reports: tuple[CameraReport, ...]) -> Iterator[str]:
    if len(reports) == 2 and any(one.focal_uncertainty for one in reports):
        yield "Two cameras leave the face's depth partly to the model. Add a third between them."
    for camera, one in zip(found.cameras, reports, strict=True):
        if np.linalg.norm(camera.centre) / camera.focal > _COARSE_PIXEL:
            yield f"The face is small in {one.name}. Move closer, or record at a higher resolution."
        if (doubt := one.focal_uncertainty / one.focal) > _FOCAL_DOUBT:
            yield (
                f"The focal length of {one.name} is uncertain by {doubt:.0%}. Have the actor turn "
                "slowly from side to side and lean in, or give lenses from a board's calibration."
            )
