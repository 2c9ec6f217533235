"""Looking for the actor's face in frames from all over a take."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from calibration.camera import Camera
from calibration.errors import MienError
from recon.kernels import parallel_map
from recon.landmarks import layout
from recon.landmarks.networks import Picture
from recon.landmarks.people import People, identify
from recon.landmarks.search import in_each_view
from recon.landmarks.tracks import Face, FaceTracks
from recon.landmarks.tuning import QUICK_ZOOMS, ZOOMS
from recon.rig.matching import Instant
from recon.views import Images
from studio.footage import Footage
from studio.footage.alignment import Alignment
from studio.store.schema import ALIGNED_SURVEY, SURVEY, Survey
from studio.store.stored import Stored

Report = Callable[[int, int], None]

_FRAMES_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES = 6, 4, 16
_LONG_TAKE, _HEAD_TURN = 10.0, 6.0  # seconds; a one-camera take is to begin with a slow turn
_TURN_SAMPLES = 12
_MOST_IN_BETWEEN = 48  # further frames, in which to see who went where
_THOROUGH_EVERY = 5  # samples between wider searches for other people


def survey_frames(footage: Footage) -> list[int]:
    """From the first to the last, evenly but for the start of a long take with one camera."""
    count = np.clip(footage.frame_count // _FRAMES_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES)
    frames = np.linspace(0, footage.frame_count - 1, count)
    if len(footage.names) == 1 and footage.frame_count > _LONG_TAKE * footage.frame_rate:
        turn = np.linspace(0, _HEAD_TURN * footage.frame_rate, _TURN_SAMPLES)
        frames = np.r_[turn, frames[frames > turn[-1]]]
    return np.unique(frames.astype(int)).tolist()


def find_people(
    footage: Footage,
    frames: Sequence[int],
    report: Report,
    cameras: Sequence[Camera] | None = None,
    person: int | None = None,
) -> tuple[People, Survey]:
    """Everyone in some frames, and the survey of the `person` from the left, or of the largest."""
    views = {name: FaceTracks() for name in footage.names}
    _track_everyone(footage, list(views.values()), frames, report)
    people, actor = identify(views, cameras, person)
    found = {frame: _no_faces(footage) for frame in frames}
    for (view, frame), face in actor.items():
        if frame in found:
            found[frame][view] = face.pixels
    return people, _survey_of(footage, found)


def survey(
    footage: Footage, frames: Iterable[int], report: Report, people: People | None = None
) -> Survey:
    """Those of the frames in which some camera sees the actor: of `people`, or else the largest."""
    frames = list(frames)
    if people is None:
        return find_people(footage, frames, report)[1]
    found, views = dict[int, np.ndarray](), tracks_of(people, footage)
    for done, frame in enumerate(frames, 1):
        with suppress(MienError):  # damage is reported when tracking gets there
            found[frame] = follow_actor(views, frame, footage.frame(frame, colour=True).images)
        report(done, len(frames))
    return _survey_of(footage, found)


def tracks_of(people: People, footage: Footage) -> list[FaceTracks]:
    """For each camera of footage that may have been aligned since the `people` were found."""
    alignment = footage.alignment or [Alignment(name) for name in footage.names]
    return [
        people.tracks(one.source, width if one.mirrored else None)
        for one, (width, _) in zip(alignment, footage.sizes, strict=True)
    ]


def follow_actor(views: Sequence[FaceTracks], frame: int, images: Images) -> np.ndarray:
    """(c, 478, 2) pixels in a frame's pictures, NaN where the actor is not to be seen."""
    return in_each_view(images, lambda view, image: views[view].follow(image, frame))


def find_actor(people: People, footage: Footage, frame: int, images: Images) -> np.ndarray:
    """As `follow_actor`, whichever frames were looked at before."""
    return follow_actor(tracks_of(people, footage), frame, images)


def _track_everyone(
    footage: Footage, views: Sequence[FaceTracks], frames: Sequence[int], report: Report
) -> None:
    """Where it is in doubt who is who, the step from the frame before is halved."""
    alone, last, spare = len(views) == 1, None, _MOST_IN_BETWEEN
    for done, sample in enumerate(frames):
        often = QUICK_ZOOMS if alone or any(tracks.has_company for tracks in views) else ()
        seldom = ZOOMS if alone else QUICK_ZOOMS
        pending = [
            (sample, _look(footage, views, sample, often if done % _THOROUGH_EVERY else seldom))
        ]
        while pending:
            frame, faces = pending[-1]
            # In a rig, the other cameras tell whether a lone face is still the same one.
            doubts = (
                tracks.in_doubt(own) and (alone or tracks.has_company or len(own) > 1)
                for tracks, own in zip(views, faces, strict=True)
            )
            if last is not None and frame - last > 1 and spare and any(doubts):
                middle, spare = (last + frame) // 2, spare - 1
                pending.append((middle, _look(footage, views, middle, often)))
            else:
                for tracks, own in zip(views, faces, strict=True):
                    tracks.update(own)
                last = pending.pop()[0]
            report(done + (not pending), len(frames))


def _look(
    footage: Footage, views: Sequence[FaceTracks], frame: int, zooms: Sequence[int]
) -> list[list[Face]]:
    images: Images = [None] * len(views)
    with suppress(MienError):  # damage is reported when tracking gets there
        images = footage.frame(frame, colour=True).images
    return parallel_map(
        lambda v: [] if (one := images[v]) is None else views[v].look(Picture(one), frame, zooms),
        len(views),
    )


def _no_faces(footage: Footage) -> np.ndarray:
    return np.full((len(footage.names), layout.WITH_IRISES, 2), np.nan)


def _survey_of(footage: Footage, found: Mapping[int, np.ndarray]) -> Survey:
    seen = {frame: pixels for frame, pixels in found.items() if np.isfinite(pixels).any()}
    return Survey(tuple(seen), np.reshape([*seen.values()], (-1, *_no_faces(footage).shape)))


def read_survey(stored: Stored) -> Survey:
    """Of the footage as it is used."""
    return stored.read(ALIGNED_SURVEY if stored.has(ALIGNED_SURVEY) else SURVEY)


def instants(footage: Footage, found: Survey, most: int, report: Report) -> Iterator[Instant]:
    """Some frames of a survey in which two cameras see the face, with those on either side."""
    usable = np.flatnonzero(np.isfinite(found.pixels[:, :, 0, 0]).sum(1) >= 2)
    chosen = usable[np.unique(np.linspace(0, len(usable) - 1, min(most, len(usable))).astype(int))]
    for done, index in enumerate(chosen):
        report(done, len(chosen))
        frame = found.frames[index]
        with suppress(MienError):
            around = range(max(frame - 1, 0), min(frame + 2, footage.frame_count))
            images = {other - frame: footage.frame(other).images for other in around}
            yield Instant(images.pop(0), found.pixels[index, :, : layout.COUNT], images)
