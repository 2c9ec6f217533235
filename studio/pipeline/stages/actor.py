"""The actor: rest face, blend shapes, eyes and texture, and the topology that exports use."""

import numpy as np
import scipy.sparse as sp

from calibration import rigid
from recon.actor.actor import make_actor
from recon.actor.texture import Baker, TextureSettings
from recon.mesh.polygons import Polygons
from recon.model.registration import register
from studio.models.obj import read_template
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.neutral import actor_key
from studio.store.actor import known_actor, read_actor
from studio.store.schema import ACTOR, NEUTRAL, TEMPLATE, TEXTURE, Template, Texture


def _run(context: Context[TextureSettings]) -> None:
    job, stored = context.job, context.stored
    model, neutral = stored.model(), stored.read(NEUTRAL)
    known = known_actor(job.actor) if job.actor else None
    stored.write(ACTOR, read_actor(known) if known else make_actor(model, neutral))
    images = context.take.footage.frame(job.reference, colour=True).images

    def bake(polygons: Polygons, in_head: np.ndarray) -> np.ndarray:
        vertices = rigid.apply(neutral.world_from_head, in_head)
        return Baker(polygons, context.settings.texture_size).bake(
            vertices, context.rig.cameras, images
        )

    own = Polygons.of_quads(model.quads, model.uv)
    stored.write(TEXTURE, known.read(TEXTURE) if known else Texture(bake(own, neutral.vertices)))
    if job.template:
        context.check_cancel()
        vertices, polygons = read_template(job.template)
        found = register(model, vertices, polygons.triangles, str(job.template))
        carry: sp.csr_array = found.theirs_on_ours(model)
        offsets = found.theirs - carry @ found.ours
        picture = bake(polygons, offsets + carry @ neutral.vertices)
        layout = polygons.sizes, polygons.corners, polygons.uv, polygons.uv_corners
        binding = carry.data, carry.indices, carry.indptr
        stored.write(TEMPLATE, Template(*layout, *binding, offsets, picture))


STAGE = Stage(
    "actor",
    "Actor",
    TextureSettings,
    _run,
    upstream=("neutral",),
    inputs=lambda job: {"template": job.template, "actor": actor_key(job)},
)
