"""Learning a wrinkle regressor from refined results, and a prior from results or curves."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from calibration.errors import MienError
from recon.atlas import blurred
from recon.detail.ferns import FERNS, Ferns
from recon.detail.regression import WrinkleMap, features_of
from recon.detail.skin import read_skin
from recon.methods.mono.prior import WeightPrior
from recon.model import load_model
from studio.live.livelink import read_curves
from studio.pipeline.gbuffers import GBuffers
from studio.runtime.progress import Listener, counted
from studio.store.manifest import read_manifest
from studio.store.result import Result, open_result
from studio.store.schema import DETAIL, SOLVED, TRACKED
from studio.store.stored import Stored

Examples = tuple[np.ndarray, np.ndarray]

_FRAMES_OF_A_TAKE = 24
_FEWEST_PATCHES, _FEWEST_FRAMES = 200, 10
_FLAT, _FLAT_KEPT = 0.02, 0.3  # mm, and the share of patches as flat as that which are used
_CONTRASTS = (0.45, 1.0)
_BROAD = 5.0  # mm; slower changes of height are the tracked mesh's business


def train_ferns(examples: Iterable[Examples], progress: Listener | None = None) -> Ferns:
    """The regressor. Each patch is also used at another contrast, and turned half way round."""
    cuts, displacements = map(np.concatenate, zip(*examples, strict=True))
    if len(cuts) < _FEWEST_PATCHES:
        raise MienError(
            "These takes show too few wrinkles to learn from. Add some with strong expressions."
        )
    random = np.random.default_rng(0)
    kept = (displacements.std(1) > _FLAT) | (random.random(len(cuts)) < _FLAT_KEPT)
    cuts, displacements = (
        cuts[kept] * random.uniform(*_CONTRASTS, (kept.sum(), 1, 1)),
        displacements[kept],
    )
    features = features_of(np.r_[cuts, cuts[..., ::-1] * [[1], [-1]]])
    displacements = np.r_[displacements, displacements[:, ::-1]]
    return Ferns.trained(
        features,
        displacements,
        counted(range(FERNS), FERNS, "Training", progress, None, frames=False),
    )


def refined_examples(path: Path, progress: Listener | None = None) -> Iterator[Examples]:
    """Cuts and displacements of the patches in a result that was made with --detail shading."""
    result = open_result(path)
    if read_manifest(path).detail != "shading":
        raise MienError(f"{path} has no detail from shading. Reconstruct it with --detail shading.")
    stored = Stored.of(result)
    take, chosen = result.open_take(), result.frames[:: -(-len(result.frames) // _FRAMES_OF_A_TAKE)]

    def heights(frame: int) -> np.ndarray:
        return stored.read_frame(DETAIL, frame).unpacked().displacement

    with closing(take.footage):
        frames = GBuffers(take, stored, colour=True)
        atlas, read = frames.atlas, partial(read_skin, frames.atlas, frames.renderer.zones)
        wrinkles = WrinkleMap(atlas, read(frames.at(result.reference)))
        changes = [
            wrinkles.observe(read(frames.at(frame)))
            for frame in counted(chosen, len(chosen), f"Reading {path.name}", progress, None)
        ]
    for observed in changes:
        wrinkles.learn(observed)
    patches, still = wrinkles.patches(), heights(result.reference)
    for frame, observed in zip(chosen, changes, strict=True):
        risen = heights(frame) - still
        fine = risen - blurred(risen, atlas.covered, _BROAD / atlas.typical_step)
        yield patches.cut(observed), patches.read(fine)


def learn_prior(sources: Sequence[Path]) -> WeightPrior:
    """From results, and from Live Link Face CSV files."""
    names = load_model().expression_names
    parts = [
        _solved(open_result(one), names) if one.is_dir() else read_curves(one, names)
        for one in sources
    ]
    if len(weights := np.concatenate(parts)) < _FEWEST_FRAMES:
        raise MienError(f"A prior needs at least {_FEWEST_FRAMES} frames. Name longer takes.")
    gaze = np.array([name.startswith("eyeLook") for name in names])
    return WeightPrior.of(names, weights * ~gaze)


def _solved(result: Result, names: tuple[str, ...]) -> np.ndarray:
    stored = Stored.of(result)
    rows = [
        dict(zip(result.weight_names, stored.read_frame(SOLVED, frame).weights, strict=True))
        for frame in result.frames
        if stored.has_frame(SOLVED, frame) and not stored.read_frame(TRACKED, frame).lost
    ]
    return np.array([[row.get(name, 0) for name in names] for row in rows]).reshape(-1, len(names))
