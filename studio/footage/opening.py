"""Opening a take: its footage, and the rig that goes with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from calibration.camera import Rig
from calibration.errors import MienError
from calibration.formats import read_cameras
from studio.footage.clip import Clip
from studio.footage.footage import Footage
from studio.footage.images import ImageClip
from studio.footage.layout import find_cameras, images_in, is_video
from studio.footage.matching import match_rig, named_as_footage
from studio.footage.numbering import line_up
from studio.footage.timeline import overlap
from studio.footage.video import VideoClip

RIG_FILE = "rig.toml"
IMAGE_RATE = 30.0  # frames a second, where no video sets the pace


@dataclass(frozen=True)
class Take:
    """Footage, its cameras in the same order if it is calibrated, and the notes on both."""

    footage: Footage
    rig: Rig | None
    notes: tuple[str, ...]


def open_footage(
    path: Path,
    cameras: Sequence[str] | None = None,
    offsets: Mapping[str, int] | None = None,
    *,
    photographs_of_one: bool = False,
) -> Footage:
    """Open a take's folder, or one video alone.

    Args:
        path: a folder with one video, folder of images or photograph for each camera, or a video.
        cameras: those to use, in order; by default all, sorted by name.
        offsets: frames to skip at the start of a camera.
        photographs_of_one: whether loose images are one camera's frames, not one for each camera.
    """
    sources = find_cameras(path, cameras, photographs_of_one)
    clips: dict[str, Clip] = {
        name: VideoClip(source) for name, source in sources.items() if is_video(source)
    }
    rate = min((clip.span.rate for clip in clips.values()), default=IMAGE_RATE)
    files, notes = line_up({name: images_in(sources[name]) for name in sources.keys() - clips})
    clips = {name: clips.get(name) or ImageClip(files[name], rate) for name in sources}
    timeline = overlap({name: clip.span for name, clip in clips.items()}, offsets or {})
    notes = [*(note for clip in clips.values() for note in clip.notes), *sorted(notes)]
    return Footage(path, clips, timeline, [*notes, *timeline.notes])


def open_take(
    path: Path,
    rig_path: Path | None = None,
    cameras: Sequence[str] | None = None,
    offsets: Mapping[str, int] | None = None,
) -> Take:
    """Open footage with the rig at `rig_path`, or else the take's own rig.toml if it has one."""
    footage = open_footage(path, cameras, offsets)
    if rig_path is None:
        rig_path = path / RIG_FILE
        if not rig_path.exists():
            return Take(footage, None, footage.notes)
    whole, renamed = named_as_footage(read_cameras(rig_path), footage)
    rig, notes = match_rig(whole, footage)
    missing = [name for name in whole.names if name not in footage.names]
    if missing and cameras is None and path.is_dir():
        raise MienError(
            f"{path} has no footage of {', '.join(missing)}, which {rig_path} lists. Add it, "
            f"or go on without: --cameras {','.join(footage.names)}"
        )
    return Take(footage, rig, footage.notes + renamed + notes)
