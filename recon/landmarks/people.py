"""The people in a take: matched across the cameras, numbered from the left, and one chosen."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from operator import or_

import numpy as np

from calibration.camera import Camera
from calibration.errors import MienError
from recon.landmarks import tuning
from recon.landmarks.networks import Square
from recon.landmarks.tracks import Face, FaceTracks, Sighting, best_ncc
from recon.landmarks.triangulation import disagreement

# One person's faces, by camera and frame.
Person = dict[tuple[int, int], Face]


@dataclass(frozen=True)
class People:
    """k sightings of everyone in a take.

    Attributes:
        count: of those who can be tracked, who are numbered from 1. Higher numbers are bystanders
            whom only one camera of a rig sees.
        actor: the number of the one who is tracked.
        largest: that of the one who is, unless another is asked for.
        cameras: for each sighting, the name of its footage as that is stored.
        numbers: (k,) whose each is.
        frames: (k,).
        squares: (k, 4) x, y, side and angle.
        descriptors: (k, s, s) float16.
    """

    count: int
    actor: int
    largest: int
    cameras: tuple[str, ...]
    numbers: np.ndarray
    frames: np.ndarray
    squares: np.ndarray
    descriptors: np.ndarray

    @property
    def crowded(self) -> list[str]:
        """The cameras that saw two faces at once."""
        pictures = Counter(zip(self.cameras, self.frames.tolist(), strict=True))
        return sorted({camera for (camera, _), faces in pictures.items() if faces > 1})

    def tracks(self, camera: str, mirrored_width: int | None = None) -> FaceTracks:
        """To follow them in some footage; give its width if its pictures have been flipped."""
        galleries: dict[int, list[Sighting]] = {}
        for index in (k for k, name in enumerate(self.cameras) if name == camera):
            (x, y, side, angle), descriptor = self.squares[index], self.descriptors[index]
            if mirrored_width:
                x, angle, descriptor = mirrored_width - 1 - x, -angle, descriptor[:, ::-1]
            square = Square(np.array([x, y]), side, angle)
            galleries.setdefault(int(self.numbers[index]), []).append(
                Sighting(int(self.frames[index]), square, descriptor.astype(np.float32))
            )
        return FaceTracks(galleries, self.actor if galleries else None)


def no_such_person(number: int, count: int = 0) -> MienError:
    """For a number that is not one of the `count` faces that were found."""
    if number < 1:
        return MienError(f"There is no person {number}. People count from 1, on the left.")
    found = {0: "no face was", 1: "only one face was"}.get(count, f"only {count} faces were")
    others = f"Choose from 1 to {count}, counted from the left, or leave" if count > 1 else "Leave"
    return MienError(f"There is no person {number}: {found} found. {others} the choice to Mien.")


def identify(
    views: Mapping[str, FaceTracks], cameras: Sequence[Camera] | None, wanted: int | None
) -> tuple[People, Person]:
    """Everyone whom the cameras have tracked, and the actor's faces: by default the largest."""
    people = _confirmed(_across_views(list(views.values()), cameras))
    usual = _most_prominent(people)
    for other in sorted(people, key=_size, reverse=True):
        # A camera that is misplaced, mirrored or misnamed agrees with none on anybody.
        if other is not usual and not _views_of(other) & _views_of(usual):
            usual |= other
            people = [one for one in people if one is not other]
    fewest = min(len(_views_of(usual)), 2)
    numbered = _from_the_left([one for one in people if len(_views_of(one)) >= fewest])
    if wanted is not None and wanted > max(len(numbered), 1):
        raise no_such_person(wanted, len(numbered))
    actor = numbered[wanted - 1] if wanted and numbered else usual
    people = numbered + [one for one in people if len(_views_of(one)) < fewest]
    rows = [(k, view, face) for k, one in enumerate(people, 1) for (view, _), face in one.items()]
    faces, names = [face for *_, face in rows], list(views)
    numbers = {id(one): number for number, one in enumerate(people, 1)}
    record = People(
        len(numbered),
        numbers.get(id(actor), 1),
        numbers.get(id(usual), 1),
        tuple(names[view] for _, view, _ in rows),
        np.array([number for number, *_ in rows], int),
        np.array([face.frame for face in faces], int),
        np.array([[*f.square.centre, f.square.side, f.square.angle] for f in faces]),
        np.array([face.descriptor for face in faces], np.float16),
    )
    return record, actor


def _across_views(views: Sequence[FaceTracks], cameras: Sequence[Camera] | None) -> list[Person]:
    """Single-linkage clustering of the tracks; no camera may see one person twice at once."""
    tracks: list[Person] = [
        {(view, face.frame): face for face in gallery if isinstance(face, Face)}
        for view, own in enumerate(views)
        for gallery in own.galleries.values()
    ]
    if all(len(own.galleries) < 2 for own in views):
        return [{key: face for track in tracks for key, face in track.items()}] if tracks else []
    costs = {
        (a, b): _mismatch(tracks[a], tracks[b], cameras)
        for a, b in combinations(range(len(tracks)), 2)
    }
    owners = [dict(track) for track in tracks]
    for a, b in sorted((two for two in costs if costs[two] < 1), key=costs.__getitem__):
        kept, gone = owners[a], owners[b]
        if not kept.keys() & gone.keys():
            kept |= gone
            owners = [kept if one is gone else one for one in owners]
    return list({id(one): one for one in owners}.values())


def _confirmed(people: Sequence[Person]) -> list[Person]:
    """Where two faces overlap, the network may see a third for a moment."""
    counts = [Counter(view for view, _ in one) for one in people]
    longest = reduce(or_, counts, Counter[int]())
    return [
        one
        for one, own in zip(people, counts, strict=True)
        if any(seen >= min(tuning.FEWEST_SIGHTINGS, longest[view]) for view, seen in own.items())
    ]


def _mismatch(one: Person, other: Person, cameras: Sequence[Camera] | None) -> float:
    """Below 1 if two cameras' tracks may be of one face: their rays meet, or they look alike."""
    (a,), (b,) = _views_of(one), _views_of(other)
    frames = [frame for _, frame in one if (b, frame) in other]
    if a == b or not frames:
        return np.inf
    if cameras is None:
        ncc = best_ncc(list(one.values()), list(other.values()))
        return (1 - ncc) / (1 - tuning.SAME_ACROSS_VIEWS)
    apart = [
        disagreement([cameras[a], cameras[b]], np.array([one[a, f].pixels, other[b, f].pixels]))
        for f in frames[:: -(-len(frames) // tuning.FRAMES_COMPARED)]
    ]
    return float(np.median(apart)) / tuning.VIEWS_AGREE


def _views_of(person: Person) -> set[int]:
    return {view for view, _ in person}


def _most_prominent(people: Sequence[Person]) -> Person:
    """The largest, of those whom the most cameras see and who do more than pass by."""
    longest = max(map(_stay, people), default=0)
    return max(
        people,
        key=lambda one: (len(_views_of(one)), _stay(one) >= tuning.STAY * longest, _size(one)),
        default={},
    )


def _stay(person: Person) -> int:
    return int(np.ptp([frame for _, frame in person])) + 1


def _size(person: Person) -> float:
    return float(np.median([face.square.side for face in person.values()]))


def _from_the_left(people: Sequence[Person]) -> list[Person]:
    """As the first picture with the most faces shows them, and then as the others come in."""
    pictures = sorted({key for one in people for key in one}, key=lambda key: key[::-1])
    fullest = max(pictures, key=lambda key: sum(key in one for one in people), default=(0, 0))

    def place(person: Person) -> tuple[int, float]:
        key = fullest if fullest in person else min(person, key=lambda key: key[::-1])
        return -1 if key == fullest else key[1], person[key].square.centre[0]

    return sorted(people, key=place)
