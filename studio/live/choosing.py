"""Which of the people before a live camera is followed."""

import numpy as np

from recon.landmarks.networks import Picture
from recon.landmarks.people import no_such_person
from recon.landmarks.tracks import Face, FaceTracks, person_at
from recon.landmarks.tuning import QUICK_ZOOMS

_SEARCH_EVERY = 30  # frames between searches for people who have come in
_PATIENCE = 30  # frames with too few faces, after which a person's number is taken to be wrong


class LiveActor:
    """The `person` from the left when so many are first in view, or else the largest face.

    Attributes:
        others: how many other faces the last frame showed.
    """

    def __init__(self, person: int | None) -> None:
        if person is not None and person < 1:
            raise no_such_person(person)
        self._tracks, self._wanted = FaceTracks(), person
        self._faces: dict[int, Face] = {}
        self._frame = self._waited = self._most = self.others = 0

    def follow(self, image: np.ndarray) -> np.ndarray | None:
        """(478, 2) pixels of the actor in the next frame, unless they are not to be seen."""
        tracks, search = self._tracks, self._wanted or self._frame % _SEARCH_EVERY == 0
        found = tracks.look(Picture(image), self._frame, QUICK_ZOOMS if search else ())
        faces = self._faces = tracks.update(found)
        self._frame += 1
        if self._wanted and len(faces) >= self._wanted:
            from_left = sorted(faces, key=lambda person: faces[person].square.centre[0])
            tracks.actor, self._wanted = from_left[self._wanted - 1], None
        elif self._wanted and faces:
            self._waited, self._most = self._waited + 1, max(self._most, len(faces))
            if self._waited > _PATIENCE:
                self.check_found()
        actor = None if self._wanted or tracks.actor is None else faces.get(tracks.actor)
        self.others = len(faces) - bool(actor)
        return actor.pixels if actor else None

    def check_found(self) -> None:
        """Raise an error if there have never been as many faces as the person's number."""
        if self._wanted:
            raise no_such_person(self._wanted, self._most)

    def choose(self, pixel: np.ndarray) -> bool:
        """Follow whoever is at a (2,) pixel of the last frame; returns whether that is a change."""
        person = person_at(self._faces, pixel)
        if person is None or (person == self._tracks.actor and not self._wanted):
            return False
        self._tracks.actor, self._wanted = person, None
        return True
