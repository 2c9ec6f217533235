"""The actor's own face from one camera: landmarks, then contours and outline, then parallax."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from calibration import rigid
from calibration.camera import Camera
from recon.deform.laplacian import Deformer
from recon.deform.morphable import Fit
from recon.deform.targets import Targets
from recon.methods.mono import tuning
from recon.methods.mono.identity import JointFit
from recon.methods.mono.observation import LandmarkView
from recon.methods.mono.parallax import Likeness, directions
from recon.model import FaceModel
from recon.neutral.fitting import History, Neutral, NeutralHistory, NeutralSettings
from recon.neutral.frame import FittedFrame, Sample, Stereo
from recon.views import choose_pixel_size, relative_to


def fit_likeness(
    model: FaceModel,
    camera: Camera,
    samples: Sequence[Sample],
    settings: NeutralSettings,
    checkpoint: Callable[[], None] = lambda: None,
) -> tuple[Neutral, NeutralHistory]:
    """The face in the first of the samples, with the identity that suits them all."""
    views = [LandmarkView(camera, s.landmarks.pixels[0], s.landmarks.placed[0]) for s in samples]
    world_from_here = views[0].pose(model.landmarks.on(model.mean))
    (camera,) = relative_to([camera], world_from_here)  # the world's origin may be far away
    views = [replace(one, camera=camera) for one in views]
    joint = JointFit(model, views, tuning.IDENTITY_SIGMA * settings.identity_freedom)
    joint.improve(tuning.IDENTITY_ROUNDS)

    likeness = Likeness(model, tuning.LIKENESS_SIGMA * settings.identity_freedom)
    face, history = likeness.face, History(checkpoint)
    shared = np.pad(joint.identity, (0, likeness.shared - len(joint.identity)))
    chosen = _most_turned(joint.fits, camera)
    fits = [replace(one, coefficients=np.r_[shared, one.coefficients]) for one in joint.fits]
    fits, vertices = [fits[k] for k in chosen], face.posed(fits[0])
    finest = max(settings.finest_pixel, tuning.FINEST_PIXEL)
    pixel_size = choose_pixel_size([camera], vertices, finest)
    stereo = Stereo(model, [camera], rigid.invert(world_from_here), pixel_size)
    frames = [
        FittedFrame(stereo, samples[k], face.posed(f)) for k, f in zip(chosen, fits, strict=True)
    ]

    def placed(vertices: np.ndarray) -> Targets:
        marks = views[0].targets(model.landmarks, model.landmarks.on(vertices))
        return marks[np.flatnonzero(views[0].placed)]

    def features() -> list[Targets]:
        first, *others = (
            frame.features(face.posed(fit), fit.world_from_head[:3, :3], tuning.CONTOUR_WEIGHT)
            for frame, fit in zip(frames, fits, strict=True)
        )
        return [Targets.joined(first, placed(face.posed(fits[0]))), *others]

    history.add(vertices, "landmarks", features()[0])
    for tolerance in tuning.CONTOUR_FIT:
        fits = face.fit_jointly(targets := features(), fits, likeness.shared, tolerance)
        history.add(face.posed(fits[0]), "model", targets[0])
    for levels in tuning.PARALLAX_LEVELS if len(frames) > 1 else ():
        fits = likeness.adjust(frames, fits, targets := features(), levels)
        history.add(face.posed(fits[0]), "model", targets[0])

    prior, (frame, *_), pose = face.posed(fits[0]), frames, fits[0].world_from_head
    vertices, deformer = prior, None
    for tolerance in tuning.CONTOUR_FIT:
        own = frame.features(vertices, pose[:3, :3], 1.0), frame.corrections(vertices)
        wanted = Targets.joined(*own, placed(vertices))
        deformer = deformer or Deformer(prior, model.triangles, wanted, tuning.LIKENESS_STIFFNESS)
        vertices = deformer.deform(prior, wanted, vertices, [tolerance])
        vertices = frame.in_contact(vertices, pose[:3, :3])
        history.add(vertices, "skin", wanted)

    identity = fits[0].coefficients[: len(model.identity)]
    weights = fits[0].coefficients[likeness.shared :][: len(model.expressions)]
    in_head = rigid.apply(rigid.invert(pose), vertices).astype(np.float32)
    neutral = Neutral(in_head, world_from_here @ pose, identity, weights, pixel_size)
    return neutral, history.in_world(world_from_here)


def _most_turned(fits: Sequence[Fit], camera: Camera) -> list[int]:
    """The first, and those others that see the head from the most different directions."""
    toward, chosen = directions(fits, camera.centre), [0]
    while len(chosen) < min(len(fits), tuning.LIKENESS_FRAMES):
        apart = np.linalg.norm(toward[:, None] - toward[chosen], axis=2).min(1)
        apart[chosen] = -1
        chosen.append(int(apart.argmax()))
    return chosen
