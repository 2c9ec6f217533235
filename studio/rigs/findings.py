"""What an inspection found, in words."""

from itertools import compress

import numpy as np

from calibration.check import RigCheck
from studio.footage import Footage
from studio.rigs.inspection import Inspection, delayed

_NOTABLE_DELAY = 0.75  # frames; less is what any cameras without a trigger have
_NOTABLE_SHIFT = 0.25  # pixels; less is what any calibration leaves


def final_footage(found: Inspection) -> Footage:
    """With the last of the delays."""
    return delayed(found.footage, found.refinement.delays) if found.refinement else found.footage


def footage_faults(footage: Footage) -> list[tuple[str, str]]:
    """Each mistake in an aligned take's files, and what a reconstruction does about it."""
    own = dict(zip(footage.names, footage.alignment, strict=True))
    faults = []
    if wrong := [name for name, one in own.items() if one.source != name]:
        pairs = ", ".join(f"{name} from {own[name].source}" for name in wrong)
        faults.append((f"The files of {listed(wrong)} are swapped.", f"Mien reads {pairs}."))
    if mirrored := [one.source for one in own.values() if one.mirrored]:
        faults.append((f"The footage of {listed(mirrored)} is mirrored.", "Mien flips it back."))
    for name, one in own.items():
        if abs(one.delay) > _NOTABLE_DELAY:
            frames, way = (
                f"{abs(one.delay):.1f}".removesuffix(".0"),
                "late" if one.delay > 0 else "early",
            )
            fault = f"{name} is {frames} frame{'s' * (frames != '1')} {way}."
            faults.append((fault, "Mien shifts it in time, which leaves it a gap at one end."))
    return faults


def corrections_made(found: Inspection) -> list[str]:
    """What a reconstruction tells the operator."""
    footage, refinement = final_footage(found), found.refinement
    notes = [*filter(None, [found.scale_note]), *map(" ".join, footage_faults(footage))]
    if any(one.delay % 1 for one in footage.alignment):
        pairs = zip(footage.names, footage.alignment, strict=True)
        delays = ", ".join(f"{name} {one.delay:+.2f}" for name, one in pairs)
        notes.append(
            f"The cameras are not synchronized. Their delays in frames are allowed for: {delays}."
        )
    if refinement is None:
        return notes
    if refinement.disagreeing.any():
        odd = listed(list(compress(footage.names, refinement.disagreeing)))
        notes.append(
            f"No correction of the rig makes {odd} agree on the skin: "
            f"{np.nanmax(refinement.residuals):.1f} px remain. Check the focus; calibrate again."
        )
    elif (shown := refinement.shifts >= _NOTABLE_SHIFT).any():
        moved = compress(zip(footage.names, refinement.shifts, strict=True), shown)
        shifts = ", ".join(f"{name} by {shift:.1f} px" for name, shift in moved)
        notes.append(f"The rig was refined against the skin, which moved {shifts}.")
    return notes


def verdict(found: Inspection) -> RigCheck:
    """On the rig and the footage as they were given."""
    footage, refinement = final_footage(found), found.refinement
    faults = tuple(fault for fault, _ in footage_faults(footage))
    if refinement is None:
        return RigCheck(dict.fromkeys(footage.names, np.nan), (), False, faults)
    errors = np.hypot(refinement.shifts, refinement.residuals)
    out = refinement.moved | refinement.disagreeing
    return RigCheck(
        dict(zip(footage.names, errors.tolist(), strict=True)),
        tuple(compress(footage.names, out)) if out.sum() < len(out) / 2 else (),
        not (out.any() or faults),
        faults,
    )


def listed(names: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
