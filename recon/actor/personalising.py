"""Blend shapes refined from a tracked take (after Li et al. 2010, example-based rigging)."""

from dataclasses import replace

import numpy as np

from calibration import rigid
from recon.actor import tuning
from recon.actor.actor import Actor, evident
from recon.actor.solving import Solver, SolveSettings
from recon.landmarks import layout
from recon.model import FaceModel
from recon.neutral.fitting import Neutral


def personalise(
    model: FaceModel,
    actor: Actor,
    neutral: Neutral,
    frames: list[tuple[np.ndarray, np.ndarray]],
    keep_rest: bool = False,
) -> Actor:
    """From `make_actor`'s, and tracked frames of (n, 3) vertices and (4, 4) `world_from_head`.

    With w the frames' weights and u those that the calmest frame wears, each vertex minimises

        mean |x − calmest − Σⱼ (wⱼ − uⱼ) Bⱼ|² + SHAPE_STIFFNESS Σⱼ |Bⱼ − B⁰ⱼ|² / σⱼ²

    where σⱼ is about how far the generic shape B⁰ⱼ moves it. So a shape changes only where it
    acts, and one that the take never shows stays as it was. One round is made: more would let the
    shapes drift from their names. With `keep_rest`, the actor's rest face stands for the calmest.
    """
    solver = Solver(model, actor, SolveSettings())
    meshes = np.array(
        [rigid.apply(rigid.invert(solver.pose(*one)), one[0]) for one in frames], "f4"
    )
    given = actor.rest, np.zeros(len(actor.shapes), "f4")
    calmest, worn = given if keep_rest else _calmest(model, actor, neutral, meshes)
    actor = replace(actor, rest=calmest - np.tensordot(worn, actor.shapes, 1))
    solver = Solver(model, actor, SolveSettings(restraint=tuning.SHAPE_RESTRAINT))
    changes = np.array([*map(solver.weights, meshes)], "f4") - worn

    residuals = meshes - calmest - np.tensordot(changes, actor.shapes, 1)
    count = len(frames) + tuning.SHAPE_PRIOR_FRAMES
    pull = np.tensordot(changes.T / count, residuals, 1).transpose(1, 0, 2)
    sigmas = _sigmas(model, actor.shapes).T[..., None]
    normal = sigmas * (changes.T @ changes / count) * sigmas.mT
    normal += tuning.SHAPE_STIFFNESS * np.eye(len(worn), dtype="f4")
    shapes = actor.shapes + (sigmas * np.linalg.solve(normal, sigmas * pull)).transpose(1, 0, 2)
    return replace(actor, rest=calmest - np.tensordot(worn, shapes, 1), shapes=shapes)


def _calmest(
    model: FaceModel, actor: Actor, neutral: Neutral, meshes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (n, 3) mesh that is nearest to rest, and its evident weights.

    The reference frame's is the best measured, so another must be clearly calmer.
    """
    bare = replace(actor, rest=model.shape(neutral.identity, 0 * neutral.weights))
    meshes = np.r_[[neutral.vertices], meshes]
    weights = np.array([*map(Solver(model, bare, SolveSettings()).weights, meshes)], "f4")
    moved = np.tensordot(weights, model.landmarks.on(actor.shapes), 1)
    lips = model.landmarks[layout.UPPER_LIP].on(meshes) - model.landmarks[layout.LOWER_LIP].on(
        meshes
    )
    activity = np.linalg.norm(moved, axis=2).mean(1) + tuning.PARTED_LIPS * lips[..., 1].mean(
        1
    ).clip(0)
    activity[0] -= tuning.CLEARLY_CALMER
    return meshes[best := activity.argmin()], evident(weights[best] if best else neutral.weights)


def _sigmas(model: FaceModel, shapes: np.ndarray) -> np.ndarray:
    """(e, n) millimetres; none on the neck, whose own motion would pass for expression."""
    moved = np.linalg.norm(shapes, axis=2)
    floor = tuning.SHAPE_SPREAD * moved.max(1, keepdims=True)
    on_head = 1 - np.linalg.norm(model.neck_shapes[-1], axis=1)
    return (moved + np.minimum(floor, 5 * moved)) * on_head**4
