"""The face in frames from all over the take, for the rig, the identity and the anchor frames."""

from recon.settings import NoSettings
from studio.pipeline.stage import Context, Stage
from studio.pipeline.surveying import survey, survey_frames
from studio.store.schema import SURVEY


def _run(context: Context[NoSettings]) -> None:
    footage = context.take.footage
    context.stored.write(SURVEY, survey(footage, survey_frames(footage), context.progress))


STAGE = Stage("survey", "Face search", NoSettings, _run, revision=2, preliminary=True)
