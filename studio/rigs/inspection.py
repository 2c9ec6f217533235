"""Finding out from a face what is wrong with a take's rig and footage."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.camera import Rig
from calibration.formats.entries import MILLIMETRES_IN
from recon.landmarks import layout
from recon.landmarks.people import People
from recon.landmarks.triangulation import triangulate
from recon.model import FaceModel
from recon.rig import tuning
from recon.rig.arrangement import arrange
from recon.rig.delays import whole_delays
from recon.rig.matching import Instant
from recon.rig.refining import Refinement, SkinTracks, refine_rig
from recon.rig.scale import face_scale
from studio.footage import Footage
from studio.footage.alignment import Alignment
from studio.pipeline.surveying import Report, find_people, instants, survey, survey_frames
from studio.store.schema import Survey

_MOST_INSTANTS, _FEWEST_INSTANTS, _PICTURES = 10, 3, 40
_DELAY_WINDOW = 90  # frames
_SURE_DELAY = 0.6  # frames; beyond it, the motion is no longer a straight line


@dataclass(frozen=True)
class Inspection:
    """What was found.

    Attributes:
        footage: aligned, and the `survey` is of that.
        rig: as given, but in millimetres.
        scale_note: how those were found, if the rig had none.
        refinement: None if too little skin was matched.
    """

    footage: Footage
    survey: Survey
    rig: Rig
    scale_note: str
    refinement: Refinement | None


def inspect_take(
    model: FaceModel,
    footage: Footage,
    rig: Rig,
    found: Survey,
    placed: np.ndarray,
    report: Report,
    readout: float = 0.0,
    people: People | None = None,
) -> Inspection:
    """From a survey of the stored footage; failing it, (c, 468, 2) `placed` points give a scale.

    `readout` is the frames that a rolling shutter takes. `people` are those whom the survey found.
    """
    plain = footage.aligned([Alignment(name) for name in footage.names])
    footage = _arranged(model, plain, rig, found)
    if readout:
        footage = footage.aligned([replace(one, readout=readout) for one in footage.alignment])
    if footage is not plain:
        found = survey(footage, survey_frames(footage), report, people)
    rig, scale_note = _in_millimetres(model, rig, found, placed)

    def refined(near: Rig) -> Refinement | None:
        tracks = SkinTracks(model, near.cameras).of(
            instants(footage, found, instant_count(footage), report)
        )
        return refine_rig(rig.cameras, tracks) if tracks else None

    refinement = refined(rig)
    if (
        _may_be_out_of_step(refinement)
        and (delays := find_whole_delays(footage, found, report, people)).any()
    ):
        footage = delayed(footage, delays)
        found = survey(footage, survey_frames(footage), report, people)
        refinement = refined(rig)
    # Matches that began far from their place are few, and biased towards where they began.
    if refinement and (refinement.delays.any() or (refinement.shifts > 1).any()):
        if refinement.delays.any():
            footage = delayed(footage, refinement.delays)
            found = survey(footage, found.frames, report, people)
            refinement = replace(refinement, delays=0 * refinement.delays)
        refinement = refined(Rig(refinement.cameras)) or refinement
    return Inspection(footage, found, rig, scale_note, refinement)


def instant_count(footage: Footage) -> int:
    """How many frames to match the skin in."""
    return int(np.clip(_PICTURES // len(footage.names), _FEWEST_INSTANTS, _MOST_INSTANTS))


def delayed(footage: Footage, delays: np.ndarray) -> Footage:
    """With (c,) more frames of delay, all counted from the middle camera's; of two, the first's."""
    total = np.array([one.delay for one in footage.alignment]) + delays
    total -= total[0] if len(total) == 2 else np.sort(total)[len(total) // 2]
    total = np.where(np.abs(total - total.round()) < tuning.LEAST_DELAY, total.round(), total)
    return footage.aligned(
        [
            replace(one, delay=round(late, 3) + 0.0)
            for one, late in zip(footage.alignment, total.tolist(), strict=True)
        ]
    )


def find_whole_delays(
    footage: Footage, found: Survey, report: Report, people: People | None = None
) -> np.ndarray:
    """(c,) frames, from the landmarks in a run of frames where the face moves most."""
    moved = np.nan_to_num(np.abs(np.diff(found.pixels[:, :, layout.FEATURES], axis=0))).mean(
        (1, 2, 3)
    )
    middle = np.mean(found.frames[moved.argmax() :][:2]) if len(moved) else 0
    start = int(np.clip(middle - _DELAY_WINDOW / 2, 0, max(footage.frame_count - _DELAY_WINDOW, 0)))
    frames = range(start, min(start + _DELAY_WINDOW, footage.frame_count))
    if len(frames) <= tuning.LEAST_OVERLAP:
        return np.zeros(len(footage.names), int)
    people = people or find_people(footage.original, [start], report)[0]
    run = survey(footage, frames, report, people)
    pixels = np.full((len(frames), *run.pixels.shape[1:]), np.nan)
    pixels[np.array(run.frames, int) - start] = run.pixels
    return whole_delays(pixels)


def _may_be_out_of_step(refinement: Refinement | None) -> bool:
    if refinement is None:
        return True
    return bool(np.ptp(refinement.delays) > 2 * _SURE_DELAY or refinement.disagreeing.any())


def _arranged(model: FaceModel, footage: Footage, rig: Rig, found: Survey) -> Footage:
    seen = np.isfinite(found.pixels[:, :, 0, 0]).sum(1)
    if not len(seen) or seen.max() < 2:
        return footage
    index = int(seen.argmax())
    pixels = found.pixels[index, :, : layout.COUNT]
    tracks = SkinTracks(model, rig.cameras)

    def consistency(instant: Instant) -> float:
        if rig.units == "mm":
            return tracks.consistency(instant)
        scale = face_scale(model, rig.cameras, _with_irises(instant.landmarks)[None])
        return SkinTracks(model, rig.scaled(scale.millimetres).cameras).consistency(instant)

    instant = Instant(footage.frame(found.frames[index]).images, pixels, {})
    best = arrange(model, rig.cameras, instant, consistency)
    pairs = zip(best.sources, best.mirrored, strict=True)
    return footage.aligned([Alignment(footage.names[source], flip) for source, flip in pairs])


def _with_irises(pixels: np.ndarray) -> np.ndarray:
    return np.pad(pixels, ((0, 0), (0, layout.IRISES.size), (0, 0)), constant_values=np.nan)


def _in_millimetres(
    model: FaceModel, rig: Rig, found: Survey, placed: np.ndarray
) -> tuple[Rig, str]:
    if rig.units == "mm":
        return rig, ""
    usable = found.pixels[np.isfinite(found.pixels[:, :, 0, 0]).sum(1) >= 2]
    if not len(usable):
        triangulate(rig.cameras, placed, placed)  # says what to do, if these are too few
        usable = _with_irises(placed)[None]
    scale = face_scale(model, rig.cameras, usable)
    misses = {name: abs(np.log(mm / scale.millimetres)) for name, mm in MILLIMETRES_IN.items()}
    unit = min(misses, key=misses.__getitem__)
    if misses[unit] < np.log(tuning.UNIT_TOLERANCE[rig.units]):
        note = f"The rig's file gives no units. By the size of the face they are {unit}."
        return rig.scaled(MILLIMETRES_IN[unit]), note
    return rig.scaled(scale.millimetres), (
        "The rig's file gives no scale, so the face and its irises are taken to be of average "
        f"size: one unit is {scale.millimetres:.4g} mm, give or take {scale.uncertainty:.0%}."
    )
