"""Who is in the take, and the actor's face in frames from all over it."""

from recon import model
from recon.landmarks.people import People
from recon.settings import NoSettings
from studio.pipeline.stage import Context, Inputs, Job, Stage
from studio.pipeline.surveying import find_people, survey_frames
from studio.store.schema import PEOPLE, SURVEY


def _run(context: Context[NoSettings]) -> None:
    footage, rig, person = context.take.footage, context.take.rig, context.job.person
    people, found = find_people(
        footage, survey_frames(footage), context.progress, rig.cameras if rig else None, person
    )
    context.stored.write(PEOPLE, people)
    context.stored.write(SURVEY, found)
    if person is None and (note := _company(people)):
        context.warn(note)


def _company(people: People) -> str:
    if people.count > 1:
        return (
            f"The take shows {people.count} people. The largest face is tracked, which is person "
            f"{people.actor} from the left."
        )
    cameras = ", ".join(people.crowded)
    return cameras and f"There is a bystander in {cameras}, who is not tracked."


def _inputs(job: Job) -> Inputs:
    """A rig tells which faces in its cameras are one person's."""
    rig = job.take.rig if job.take.rig and len(job.take.rig) > 1 else ()
    cameras = {f"camera {camera.name}": camera for camera in rig}
    return {**cameras, "model": model.REVISION}


STAGE = Stage(
    "survey", "Face search", NoSettings, _run, revision=4, inputs=_inputs, preliminary=True
)
