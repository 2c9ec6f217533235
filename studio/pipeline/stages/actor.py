"""The actor: rest face, blend shapes, eyes and texture, and the topology that exports use."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from calibration import rigid
from recon.actor.actor import make_actor
from recon.actor.texture import Baker, TextureSettings
from recon.mesh.polygons import Polygons
from recon.model import FaceModel
from recon.model.registration import register
from recon.neutral.fitting import Neutral
from recon.observation.observer import Observer
from recon.views import Images, relative_to
from studio.models.obj import read_template
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.neutral import actor_key, reference_corrections
from studio.store.actor import known_actor, read_actor
from studio.store.schema import ACTOR, NEUTRAL, TEMPLATE, TEXTURE, Template, Texture


def _covered(
    context: Context[TextureSettings], model: FaceModel, neutral: Neutral, images: Images
) -> np.ndarray:
    """(c, n) whether hair, glasses or an operator's mask hides a vertex in the reference frame."""
    cameras, vertices = relative_to(context.rig.cameras, neutral.world_from_head), neutral.vertices
    observer = Observer(model, cameras, neutral.pixel_size)
    seen = observer.observe(images, observer.roi(vertices))
    edits = reference_corrections(context.job).at(context.job.reference, context.rig.names)
    # A masked region is still the actor's skin, but a box holds something else.
    boxed = replace(edits, regions=()).masked(model, cameras, vertices)
    return boxed | (seen.sample(seen.attached, vertices) < 0.5)


def _run(context: Context[TextureSettings]) -> None:
    job, stored = context.job, context.stored
    model, neutral = stored.model(), stored.read(NEUTRAL)
    known = known_actor(job.actor) if job.actor else None
    stored.write(ACTOR, read_actor(known) if known else make_actor(model, neutral))
    images = context.take.footage.frame(job.reference, colour=True).images
    covered = _covered(context, model, neutral, images)

    def bake(polygons: Polygons, in_head: np.ndarray, covered: np.ndarray) -> np.ndarray:
        vertices = rigid.apply(neutral.world_from_head, in_head)
        return Baker(polygons, context.settings.texture_size).bake(
            vertices, context.rig.cameras, images, covered
        )

    own = Polygons.of_quads(model.quads, model.uv)
    stored.write(
        TEXTURE, known.read(TEXTURE) if known else Texture(bake(own, neutral.vertices, covered))
    )
    if job.template:
        context.check_cancel()
        vertices, polygons = read_template(job.template)
        found = register(model, vertices, polygons.triangles, str(job.template))
        carry: sp.csr_array = found.theirs_on_ours(model)
        offsets = found.theirs - carry @ found.ours
        picture = bake(polygons, offsets + carry @ neutral.vertices, (carry @ covered.T).T > 0.5)
        layout = polygons.sizes, polygons.corners, polygons.uv, polygons.uv_corners
        binding = carry.data, carry.indices, carry.indptr
        stored.write(TEMPLATE, Template(*layout, *binding, offsets, picture))


STAGE = Stage(
    "actor",
    "Actor",
    TextureSettings,
    _run,
    revision=2,
    upstream=("neutral",),
    inputs=lambda job: {"template": job.template, "actor": actor_key(job)},
)
