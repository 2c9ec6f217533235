"""The actor: rest face, blend shapes, eyes and texture, and the topology that exports use."""

import numpy as np
import scipy.sparse as sp

from calibration import rigid
from recon.actor.actor import Actor, make_actor
from recon.actor.texture import Baker, TextureSettings
from recon.mesh.polygons import Polygons
from recon.model.registration import register
from studio.models.obj import read_template
from studio.pipeline.stage import Context, Stage
from studio.pipeline.stages.neutral import actor_key, read_neutral, stored_model
from studio.store.actor import read_actor
from studio.store.result import open_result


def _run(context: Context[TextureSettings]) -> None:
    job, output = context.job, context.output
    model, neutral = (
        stored_model(context.upstream["neutral"]),
        read_neutral(context.upstream["neutral"]),
    )
    actor: Actor = (
        read_actor(open_result(job.actor).output("actor"))
        if job.actor
        else make_actor(model, neutral)
    )
    output.write("actor", vars(actor))
    images = context.take.footage.frame(job.reference, colour=True).images

    def bake(polygons: Polygons, in_head: np.ndarray) -> np.ndarray:
        vertices = rigid.apply(neutral.world_from_head, in_head)
        return Baker(polygons, context.settings.texture_size).bake(
            vertices, context.rig.cameras, images
        )

    if job.actor:
        output.write("texture", open_result(job.actor).output("actor").read("texture"))
    else:
        output.write(
            "texture", {"picture": bake(Polygons.of_quads(model.quads, model.uv), neutral.vertices)}
        )
    if job.template:
        context.check_cancel()
        vertices, polygons = read_template(job.template)
        found = register(model, vertices, polygons.triangles, str(job.template))
        carry: sp.csr_array = found.theirs_on_ours(model)
        offsets = found.theirs - carry @ found.ours
        matrix = {"shares": carry.data, "columns": carry.indices, "starts": carry.indptr}
        picture = bake(polygons, offsets + carry @ neutral.vertices)
        layout = {
            name: getattr(polygons, name) for name in ("sizes", "corners", "uv", "uv_corners")
        }
        output.write("template", {**layout, **matrix, "offsets": offsets, "picture": picture})


ACTOR = Stage(
    "actor",
    "Actor",
    TextureSettings,
    _run,
    upstream=("neutral",),
    inputs=lambda job: {"template": job.template, "actor": actor_key(job)},
)
