"""The reference frame, and the face in each of its pictures."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from calibration.errors import MienError
from recon.landmarks import layout
from recon.landmarks.networks import Picture
from recon.landmarks.search import find_landmarks, in_each_view, steady_landmarks
from recon.landmarks.triangulation import frontality
from recon.mesh.geometry import unit
from recon.methods.mono.identity import fit_expressions
from recon.model import load_model
from recon.neutral.choice import choose_reference, tile_statistics
from recon.settings import NoSettings
from studio.pipeline.stage import Context, Inputs, Job, Stage
from studio.pipeline.surveying import find_actor, read_survey, tracks_of
from studio.store.output import StageOutput
from studio.store.schema import DETECTION, PEOPLE, Detection
from studio.store.stored import Stored

_MOST_TRIES, _MOST_CANDIDATES = 60, 32


def _run(context: Context[NoSettings]) -> None:
    job, footage = context.job, context.take.footage
    people = context.stored.read(PEOPLE)

    def detect(frame: int) -> Detection:
        views = tracks_of(people, footage)

        def search(view: int, image: np.ndarray) -> np.ndarray | None:
            if not views[view].galleries:  # the face is too small or too faint for the survey
                return find_landmarks(image)
            pixels = views[view].follow(image, frame)
            return None if pixels is None else steady_landmarks(Picture(image), pixels)

        images = footage.frame(frame, colour=True).images
        return Detection(frame, in_each_view(images, search)[:, : layout.COUNT])

    def shows_a_face(pixels: np.ndarray) -> bool:
        return bool(np.isfinite(pixels[:, 0, 0]).sum() >= min(len(pixels), 2))

    # A camera that is whole frames late has no picture of the first ones.
    late = round(max([one.delay for one in footage.alignment] or [0]) - 0.25)
    frames = job.frames[max(late - job.frames.start, 0) :] or job.frames
    first = frames[0] if job.seeks else job.reference
    found = detect(_best_frame(context) if job.seeks == "best" else first)
    if job.seeks and not shows_a_face(found.pixels):
        for frame in _spread(frames, _MOST_TRIES)[1:]:
            context.check_cancel()
            if shows_a_face(find_actor(people, footage, frame, footage.frame(frame).images)):
                found = detect(frame)
                break
    context.stored.write(DETECTION, found)


def _spread(frames: range, most: int) -> range:
    return frames[:: -(-len(frames) // most)]


def _best_frame(context: Context[NoSettings]) -> int:
    """As the camera that sees the face best judges it, of frames that every camera filmed."""
    footage, survey = context.take.footage, read_survey(context.stored).pixels
    frontal = [frontality(one) * np.isfinite(one[:, 0, 0]) for one in survey]
    view = int(np.reshape(frontal, (-1, len(footage.names))).sum(0).argmax())
    tracks = tracks_of(context.stored.read(PEOPLE), footage)[view]
    candidates, frames = [], _spread(context.frames, _MOST_CANDIDATES)
    for done, frame in enumerate(frames, 1):
        with suppress(MienError):  # damage is reported when tracking gets there
            images = footage.frame(frame, colour=True).images
            image = images[view] if all(one is not None for one in images) else None
            if image is not None and (face := tracks.follow(image, frame)) is not None:
                candidates.append((frame, face[: layout.COUNT], tile_statistics(image, face)))
        context.progress(done, len(frames))
    if len(candidates) < 2:
        return candidates[0][0] if candidates else context.job.reference
    found, pixels, tiles = map(np.array, zip(*candidates, strict=True))
    fits = fit_expressions(model := load_model(), footage.sizes[view], list(pixels))
    return int(found[choose_reference(model, pixels, fits, tiles, _ahead(context.job)[view])])


def _ahead(job: Job) -> np.ndarray:
    """(c, 3) towards the middle of the rig, in each camera's axes with y up and z towards it."""
    rotations = np.array([camera.rotation for camera in job.take.rig or ()] or [np.eye(3)])
    return rotations @ unit(rotations[:, 2].sum(0)) * [-1, 1, 1]


def _inputs(job: Job) -> Inputs:
    ahead = str(_ahead(job).round(2) + 0.0) if job.seeks == "best" else None
    return {"frames": str(job.frames) if job.seeks else job.reference, "ahead": ahead}


def _with_reference(job: Job, output: StageOutput) -> Job:
    frame = Stored({DETECTION.stage: output}).read(DETECTION).frame
    return replace(job, reference=frame, seeks=None)


STAGE = Stage(
    "reference",
    "Reference frame",
    NoSettings,
    _run,
    revision=3,
    upstream=("survey", "rig"),
    inputs=_inputs,
    preliminary=True,
    settles=_with_reference,
)
