"""Whether a rig still holds, from points that several of its cameras saw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.camera import Camera
from calibration.triangulation import triangulate_pixels

_FEWEST_POINTS = 12
_EXPLAINED = 0.5  # of the disagreement may remain once the camera to blame is left out


@dataclass(frozen=True)
class RigCheck:
    """The outcome. `str` says it in words.

    Attributes:
        errors: for each camera, the median pixels by which it misses what the sound ones agree on;
            NaN if it saw too little.
        bumped: the cameras that no longer fit the rest.
        holds: whether all cameras agree. If not and none is `bumped`, no one camera is to blame.
        faults: mistakes in the footage, such as swapped files, each as a sentence.
    """

    errors: dict[str, float]
    bumped: tuple[str, ...]
    holds: bool
    faults: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.faults:
            return f"{' '.join(self.faults)} Put the files right; `mien reconstruct` allows for it."
        judged = {name: error for name, error in self.errors.items() if np.isfinite(error)}
        if not judged:
            return "The rig could not be checked: no two cameras saw enough in common."
        worst = max(judged.values())
        if self.holds:
            unseen = ", ".join(name for name in self.errors if name not in judged)
            rest = f" {unseen} saw too little to be checked." if unseen else ""
            return f"The rig holds: its cameras agree to {worst:.2f} px.{rest}"
        if not self.bumped:
            return (
                f"The cameras disagree by {worst:.1f} px, and no single one can be blamed. The rig "
                "has moved since it was calibrated, or the footage is out of step. Calibrate again."
            )
        which = " and ".join(f"{name} ({self.errors[name]:.1f} px off)" for name in self.bumped)
        sound = ",".join(name for name in self.errors if name not in self.bumped)
        return (
            f"{which} seems to have been bumped since the calibration. Calibrate again, or go on "
            f"without it: --cameras {sound}"
        )


def check_cameras(cameras: Sequence[Camera], pixels: np.ndarray, tolerance: np.ndarray) -> RigCheck:
    """Judge (c, k, 2) pixels of the same points, NaN where unseen, by (c,) tolerances in pixels.

    Cameras are set aside one by one, for as long as that explains the others' disagreement.
    """

    def errors(trusted: Sequence[int]) -> np.ndarray:
        points = triangulate_pixels([cameras[c] for c in trusted], pixels[list(trusted)])
        misses = np.linalg.norm([camera.project(points) for camera in cameras] - pixels, axis=-1)
        known = [row[np.isfinite(row)] for row in misses]
        return np.array([np.median(row) if len(row) >= _FEWEST_POINTS else np.nan for row in known])

    def strain(trusted: Sequence[int]) -> float:
        own = (errors(trusted) / tolerance)[list(trusted)]
        return float(np.nanmax(own)) if np.isfinite(own).any() else np.inf

    everyone = list(range(len(cameras)))
    trusted, at_first = everyone, strain(everyone)
    while strain(trusted) > 1 and len(trusted) > max(2, len(cameras) // 2 + 1):
        trusted = min(([c for c in trusted if c != out] for out in trusted), key=strain)
    if strain(trusted) > max(1, _EXPLAINED * at_first) or np.isinf(at_first):
        trusted = everyone
    names = [camera.name for camera in cameras]
    return RigCheck(
        dict(zip(names, errors(trusted).tolist(), strict=True)),
        tuple(name for index, name in enumerate(names) if index not in trusted),
        holds=at_first <= 1,
    )
