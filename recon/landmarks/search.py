"""Finding faces of any size and orientation in one picture."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

import numpy as np

from recon.kernels import parallel_map
from recon.landmarks import layout, networks, tuning
from recon.landmarks.networks import Picture, Square
from recon.views import Images


def find_landmarks(image: np.ndarray, quick: bool = False) -> np.ndarray | None:
    """(478, 2) pixels of the clearest face in a grey or RGB uint8 image, or None.

    A `quick` search misses small faces, and its points are rougher.
    """
    picture = Picture(image)
    for zoom in tuning.QUICK_ZOOMS if quick else tuning.ZOOMS:
        tiles = _tiles(picture.size, zoom)
        found = [best for tile in tiles for best in networks.detect(picture, tile)[:1]]
        if (points := _clearest(picture, found, tuning.PRESENT)) is not None:
            return points if quick else steady_landmarks(picture, points)
    return None


def find_faces(
    picture: Picture, zooms: Sequence[int], known: Sequence[Square] = (), angle: float | None = None
) -> list[np.ndarray]:
    """(478, 2) pixels of each clear face, apart from the `known`.

    Faces are looked for the same way up as those, and small ones at the `angle` of earlier faces.
    """
    squares, faces = list(known), []
    for zoom in zooms:
        up = squares[0].angle if squares else angle if zoom > 1 else None
        tiles = _tiles(picture.size, zoom, range(4) if up is None else [round(up / (np.pi / 2))])
        found = [one for tile in tiles for one in networks.detect(picture, tile)]
        if not squares:
            if (first := _clearest(picture, found, tuning.SURELY_PRESENT)) is None:
                continue
            faces, squares = [first], [networks.square_around(first)]
        found.sort(key=lambda candidate: -candidate[1])
        untried = (square for square, _ in found if _is_another(square, squares))
        for square in islice(untried, tuning.MOST_TRIES):
            points, presence = _settle(picture, square)
            settled = networks.square_around(points)
            if presence > tuning.SURELY_PRESENT and _is_another(settled, squares):
                faces.append(points)
                squares.append(settled)
    return faces


def refine_landmarks(picture: Picture, near: np.ndarray) -> tuple[np.ndarray, float]:
    """(478, 2) pixels of the face that lies `near` these, and the log-odds that there is one."""
    return refine_square(picture, networks.square_around(near))


def refine_square(picture: Picture, square: Square) -> tuple[np.ndarray, float]:
    """As `refine_landmarks`, from the crop in which the face was last."""
    points, presence = networks.face_points(picture, square)
    found = networks.square_around(points)
    if (
        np.linalg.norm(found.centre - square.centre) + abs(found.side - square.side) / 2
        > tuning.STILL * square.side
    ):
        points, presence = networks.face_points(picture, found)
    return points, presence


def find_in_views(images: Images, quick: bool = False) -> np.ndarray:
    """(c, 478, 2) pixels in each picture, NaN where there is none or it shows no face."""
    return in_each_view(images, lambda _, image: find_landmarks(image, quick))


def look_in_views(images: Images, near: np.ndarray) -> np.ndarray:
    """As `find_in_views`, only at (c, 468, 2) pixels. It finds profiles; the detector cannot."""

    def look(view: int, image: np.ndarray) -> np.ndarray | None:
        points, presence = refine_landmarks(picture := Picture(image), near[view])
        return (
            steady_landmarks(picture, points) if presence > tuning.PRESENT_WHERE_EXPECTED else None
        )

    return in_each_view(images, look)


def in_each_view(
    images: Images, search: Callable[[int, np.ndarray], np.ndarray | None]
) -> np.ndarray:
    """(c, 478, 2) pixels that a `search` of each view's picture gives, and NaN for None."""
    found = parallel_map(
        lambda v: None if (one := images[v]) is None else search(v, one), len(images)
    )
    return np.array(
        [np.full((layout.WITH_IRISES, 2), np.nan) if one is None else one for one in found]
    )


def shows_a_face(image: np.ndarray) -> bool:
    """A quick look for a face that fills a good part of the picture."""
    picture = Picture(image)
    return any(networks.detect(picture, tile) for tile in _tiles(picture.size, 1))


def _tiles(size: np.ndarray, zoom: int, turns: Sequence[int] = range(4)) -> Iterator[Square]:
    """Squares that overlap by half, each in these quarter turns."""
    side = size.max() / zoom
    counts = np.ceil(np.maximum(size - side, 0) / (side / 2)).astype(int) + 1
    columns, rows = (
        length / 2 + (np.arange(count) - (count - 1) / 2) * side / 2
        for length, count in zip(size, counts, strict=True)
    )
    for x, y, turn in product(columns, rows, turns):
        yield Square(np.array([x, y]), side, turn * np.pi / 2)


def _clearest(
    picture: Picture, found: Sequence[tuple[Square, float]], least: float
) -> np.ndarray | None:
    """The landmarks of the best of the detector's faces, if its log-odds are above `least`."""
    likeliest = sorted(found, key=lambda candidate: -candidate[1])[: tuning.CANDIDATES]
    faces = [(*_settle(picture, square), chance) for square, chance in likeliest]
    faces = [face for face in faces if face[1] > least]
    return max(faces, key=lambda face: face[1] * face[2] ** 2)[0] if faces else None


def _is_another(square: Square, known: Sequence[Square]) -> bool:
    """The networks can see a second face in one that is upside down."""
    return np.cos(square.angle - known[0].angle) > 0 and not any(map(square.is_at, known))


def _settle(picture: Picture, square: Square) -> tuple[np.ndarray, float]:
    """Let the crop follow the points until both agree."""
    for _ in range(tuning.SETTLING_ROUNDS):
        points, presence = networks.face_points(picture, square)
        square = networks.square_around(points)
    return points, presence


def steady_landmarks(picture: Picture, points: np.ndarray) -> np.ndarray:
    """Average over slightly different crops, which evens out the networks' own noise."""
    square = networks.square_around(points)
    crops = (
        replace(
            square,
            centre=square.centre + tuning.JITTER * square.side * np.array([x, y]),
            side=square.side * scale,
        )
        for x, y, scale in tuning.JITTERS
    )
    tries = [networks.face_points(picture, crop)[0] for crop in crops]
    return np.mean(tries, axis=0)
