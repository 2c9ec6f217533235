"""Who is who in one camera: data association of faces, by their appearance and their place."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from recon.landmarks import tuning
from recon.landmarks.descriptor import describe
from recon.landmarks.networks import Picture, Square, square_around
from recon.landmarks.search import find_faces, refine_square


@dataclass(frozen=True, eq=False)
class Sighting:
    """Where a face was in a frame, and its `descriptor` there."""

    frame: int
    square: Square
    descriptor: np.ndarray


@dataclass(frozen=True, eq=False)
class Face(Sighting):
    """With its (478, 2) `pixels`, and the network's log-odds that it is a face."""

    pixels: np.ndarray
    presence: float

    @staticmethod
    def at(picture: Picture, frame: int, pixels: np.ndarray, presence: float = np.inf) -> "Face":
        """The one with these landmarks."""
        return Face(frame, square_around(pixels), describe(picture, pixels), pixels, presence)


def best_ncc(sightings: Sequence[Sighting], gallery: Sequence[Sighting]) -> float:
    """Between the two sightings that look most alike, one from each."""
    ours, theirs = (np.array([s.descriptor.ravel() for s in own]) for own in (sightings, gallery))
    return float((ours @ theirs.T).max())


def person_at(faces: Mapping[int, Sighting], pixel: np.ndarray) -> int | None:
    """Whose face is at a (2,) pixel."""
    apart = {k: np.linalg.norm(f.square.centre - pixel) / f.square.side for k, f in faces.items()}
    return min((k for k in apart if apart[k] < 0.5), key=apart.__getitem__, default=None)


class FaceTracks:
    """Everyone is followed, so that a bystander is not taken for an actor who is hidden.

    Attributes:
        galleries: each person's sightings, by their number.
        actor: the number of the one who matters; None takes the largest of the first faces.
    """

    def __init__(
        self, galleries: Mapping[int, Sequence[Sighting]] | None = None, actor: int | None = None
    ) -> None:
        self.galleries = {person: list(own) for person, own in (galleries or {}).items()}
        self.actor, self._in_view = actor, set(self.galleries)
        present = defaultdict(list)
        for person, own in self.galleries.items():
            for sighting in own:
                present[sighting.frame].append(person)
        self._together = {
            frozenset(two) for all_ in present.values() for two in combinations(all_, 2)
        }

    @property
    def has_company(self) -> bool:
        """Whether two faces have been seen at once."""
        return bool(self._together)

    def follow(self, image: np.ndarray, frame: int) -> np.ndarray | None:
        """(478, 2) pixels of the actor in a grey or RGB image, unless they are not to be seen."""
        faces = self.update(self.look(Picture(image), frame))
        return faces[self.actor].pixels if self.actor in faces else None

    def look(self, picture: Picture, frame: int, zooms: Sequence[int] = ()) -> list[Face]:
        """The faces where people were last, and those that a search at these `zooms` adds.

        There is a quick search in any case, unless the actor is plainly among the first.
        """
        expected = [person for person in self.galleries if person in {*self._in_view, self.actor}]
        found = [refine_square(picture, self._nearest(one, frame).square) for one in expected]
        faces = list[Face]()
        for pixels, presence in sorted(found, key=lambda one: -one[1]):
            face = Face.at(picture, frame, pixels, presence)
            if presence > tuning.PRESENT and not any(face.square.is_at(f.square) for f in faces):
                faces.append(face)
        if not (zooms or any(self._is_plainly_actor(*one) for one in self._assign(faces).items())):
            zooms = tuning.QUICK_ZOOMS
        angle = next((own[0].square.angle for own in self.galleries.values()), None)
        more = find_faces(picture, zooms, [face.square for face in faces], angle)
        return faces + [Face.at(picture, frame, pixels) for pixels in more]

    def in_doubt(self, faces: Sequence[Face]) -> bool:
        """Whether frames in between would help to say who these are."""
        assigned = self._assign(faces)
        if len(self.galleries) < 2:
            return bool(self.galleries) and not assigned.keys() <= self.galleries.keys()
        return not all(self._is_plain(person, face) for person, face in assigned.items())

    def update(self, faces: Sequence[Face]) -> dict[int, Face]:
        """Whose each of a frame's faces is. They join the galleries."""
        assigned = self._assign(faces)
        self._together |= set(map(frozenset, combinations(assigned, 2)))
        for person, face in list(assigned.items()):
            gallery = self.galleries.setdefault(person, [])
            gallery.append(face)
            if len(gallery) > tuning.GALLERY_SIZE:
                redundant = best_ncc(gallery[-2:-1], gallery[-3:-2]) > tuning.SURELY_SAME
                del gallery[-2 if redundant else len(gallery) // 4]
            for other in list(self.galleries):
                if (
                    other != person
                    and frozenset((person, other)) not in self._together
                    and best_ncc([face], self.galleries[other]) > tuning.RECOGNISED
                ):
                    assigned[self._merge(person, other)] = assigned.pop(person)
                    break
        if self.actor is None and assigned:
            self.actor = max(assigned, key=lambda person: assigned[person].square.side)
        self._in_view = set(assigned)
        return assigned

    def _assign(self, faces: Sequence[Face]) -> dict[int, Face]:
        """The likeliest assignment. A clear face that is nobody's gets a new number."""
        people = list(self.galleries)
        scores = np.zeros((len(faces), len(people) + len(faces)))
        for row, face in zip(scores, faces, strict=True):
            row[: len(people)] = [self._log_odds(person, face) for person in people]
        numbers = people + [max([*people, self.actor or 0]) + 1 + k for k in range(len(faces))]
        return {
            numbers[column]: faces[row]
            for row, column in zip(*linear_sum_assignment(scores, maximize=True), strict=True)
            if column < len(people) or faces[row].presence > tuning.SURELY_PRESENT
        }

    def _log_odds(self, person: int, face: Face) -> float:
        """That a face is this person's, rather than a newcomer's."""
        ncc = min(best_ncc([face], self.galleries[person]), tuning.SURELY_SAME)
        appearance = tuning.APPEARANCE_WEIGHT * np.log((1 - tuning.EVEN_ODDS) / (1 - ncc))
        last = self._nearest(person, face.frame)
        sigma = np.interp(abs(face.frame - last.frame), tuning.WANDER_FRAMES, tuning.WANDER)
        near = np.exp(-((face.square.distance(last.square) / sigma) ** 2) / 2)
        place = tuning.ELSEWHERE + (tuning.SCENE / sigma) ** 2 * near
        return float(appearance + np.log(min(place, tuning.MOST_PLACE_ODDS)))

    def _is_plainly_actor(self, person: int, face: Face) -> bool:
        return person == self.actor and self._is_plain(person, face)

    def _is_plain(self, person: int, face: Face) -> bool:
        """Whether a face is both where a person was, and like them."""
        if person not in self.galleries:
            return False
        step = face.square.distance(self._nearest(person, face.frame).square)
        return step < tuning.STEP and best_ncc([face], self.galleries[person]) > tuning.RECOGNISED

    def _nearest(self, person: int, frame: int) -> Sighting:
        return min(reversed(self.galleries[person]), key=lambda one: abs(one.frame - frame))

    def _merge(self, person: int, other: int) -> int:
        """Two who were never seen together have turned out to be one; returns the number kept."""
        kept, gone = sorted((person, other), key=lambda one: (one != self.actor, one))
        self.galleries[kept] = [*self.galleries.pop(other), *self.galleries.pop(person)]
        self._together = {
            frozenset(kept if one == gone else one for one in two) for two in self._together
        }
        return kept
