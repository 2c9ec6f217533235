"""Train the built-in wrinkle regressor on virtual actors, under lights of every kind.

python -m scripts.train_wrinkles
"""

from collections.abc import Iterator

import numpy as np

from recon.detail.gbuffer import GBufferRenderer
from recon.detail.wrinkles import WrinkleMap
from recon.mesh.geometry import unit
from recon.model import load_model
from studio.models.trained import DEFAULT_FERNS, write_trained
from studio.models.training import Examples, examples_of, train_ferns
from studio.simulator.actor import VirtualActor
from studio.simulator.rig import virtual_rig

_ACTORS = range(100, 148)  # seeds that no test or demo uses
_SECONDS = (0.0, 0.3, 0.42, 0.55, 0.95)
_SHAPE_ERROR = 0.12  # of the identity; one camera does not know the surface exactly


def examples(seed: int) -> Iterator[Examples]:
    """Of one actor before one camera."""
    random, model = np.random.default_rng(seed), load_model()
    lights = unit(random.normal([0, 0.2, 0.8], [0.4, 0.25, 0.1], (3, 3)))
    rig = virtual_rig(5).select([f"cam{random.integers(1, 4)}"])
    actor = VirtualActor(rig, seed, wrinkled=True, lights=lights)
    error = np.tensordot(random.normal(0, _SHAPE_ERROR, len(model.identity)), model.identity, 1)
    error[:, :2] = 0
    renderer = GBufferRenderer(model, actor.face(0), 0.55)
    laid = [
        renderer.render(
            (actor.face(time) + error).astype("f4"),
            rig.cameras,
            actor.film(time),
        )
        for time in _SECONDS
    ]
    wrinkles = WrinkleMap(renderer.atlas, laid[0], None)
    heights = (
        renderer.atlas.interpolate(actor.wrinkles(time)[:, None])[..., 0] for time in _SECONDS[1:]
    )
    return examples_of(wrinkles, list(zip(map(wrinkles.observe, laid[1:]), heights, strict=True)))


if __name__ == "__main__":
    write_trained(
        train_ferns(one for seed in _ACTORS for one in examples(seed)), DEFAULT_FERNS, True
    )
