"""`mien record` and `mien import`."""

import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ui.cli.options import names_in, pair_in

_Rig = Annotated[Path | None, Option(metavar="FILE", help="A calibration to store with the take.")]
_Out = Annotated[Path, Option(metavar="TAKE", help="A new or empty folder.")]


def record(
    cameras: Annotated[
        str,
        Option(metavar="SPEC", help="virtual:5, basler-emulated:5, basler:SERIAL,… or webcam:0,1."),
    ],
    seconds: Annotated[float, Option(metavar="N", help="For how long.")],
    out: _Out,
    fps: Annotated[float, Option(metavar="N", help="Frames a second.")] = 30.0,
    codec: Annotated[
        str, Option(metavar="lossless|raw|compact", help="How to store.")
    ] = "lossless",
    rig: _Rig = None,
    names: Annotated[
        str | None, Option(metavar="a,b", help="The cameras' names, in order.")
    ] = None,
    size: Annotated[str | None, Option(metavar="WxH", help="The picture's size.")] = None,
    exposure: Annotated[float | None, Option(metavar="MS", help="Exposure time.")] = None,
    gain: Annotated[float | None, Option(metavar="DB", help="Gain.")] = None,
    sync: Annotated[
        str | None,
        Option(
            metavar="software|line|leader|ptp", help="Basler: the trigger; by default software."
        ),
    ] = None,
    trigger_line: Annotated[
        str, Option(metavar="LINE", help="Basler: the trigger's input.")
    ] = "Line1",
    output_line: Annotated[
        str, Option(metavar="LINE", help="Basler: the leader's output.")
    ] = "Line2",
    offset: Annotated[
        str | None, Option(metavar="XxY", help="Basler: the region's corner.")
    ] = None,
    pixel_format: Annotated[
        str | None, Option(metavar="NAME", help="Basler: such as Mono8, Mono12 or BayerRG8.")
    ] = None,
    features: Annotated[
        Path | None, Option(metavar="PATH", help="Basler: a .pfs file, or a folder of NAME.pfs.")
    ] = None,
    microphone: Annotated[
        str | None,
        Option(metavar="NAME", help="default, an input's number or a part of its name, or none."),
    ] = None,
) -> None:
    """Record synchronized cameras into a take."""
    import studio
    from ui.cli.display import Display, frame_count

    setup = studio.CameraSetup(
        cameras,
        fps=fps,
        names=tuple(names_in(names) or ()),
        exposure=exposure,
        gain=gain,
        size=pair_in(size, "--size"),
        offset=pair_in(offset, "--offset", least=0),
        pixel_format=pixel_format,
        sync=sync,
        trigger_line=trigger_line,
        output_line=output_line,
        features=features,
        microphone=microphone,
    )
    with Display() as display:
        try:
            made = studio.record(setup, seconds, out, codec=codec, rig=rig, progress=display)
        except KeyboardInterrupt as error:
            if display.latest and display.latest.stage == "record":
                error.add_note(f"What was recorded is kept in {out}.")
            raise
    dropped = ", ".join(f"{one.name} {one.dropped}" for one in made.cameras if one.dropped)
    typer.echo(
        f"{out}: {frame_count(made.frames or 0)} at {made.rate:g} a second from "
        f"{', '.join(one.name for one in made.cameras)}. Dropped: {dropped or 'none'}. "
        f"Skew: at most {1000 * made.largest_skew:.2f} ms. Sound: {made.microphone or 'none'}."
        + (f" Timecode: {made.timecode.label(0)}." if made.timecode else "")
    )


def import_footage(
    footage: Annotated[Path, Argument(metavar="FOOTAGE", help="Videos or folders of images.")],
    out: _Out,
    copy: Annotated[
        bool, Option("--copy", help="Copy the footage, rather than refer to it.")
    ] = False,
    offsets: Annotated[
        str | None,
        Option(metavar="a=3,b=0", help="Frames to skip; by default found from the sound."),
    ] = None,
    rig: _Rig = None,
    side_by_side: Annotated[
        bool, Option("--side-by-side", help="One video holds a stereo pair.")
    ] = False,
) -> None:
    """Make a take of cameras that were not started together, or of a stereo video."""
    import studio
    from ui.cli.display import Display

    with Display() as display:
        notes = studio.import_take(
            footage,
            out,
            copy=copy,
            offsets=_parse_offsets(offsets),
            rig=rig,
            side_by_side=side_by_side,
            progress=display,
        )
    typer.echo("\n".join([*notes, f"Made the take {out}."]))


def _parse_offsets(text: str | None) -> dict[str, int] | None:
    from calibration.errors import MienError

    offsets = {}
    for item in names_in(text) or ():
        if not (match := re.fullmatch(r"(.+?)\s*=\s*(\d{1,9})", item)):
            raise MienError(f"--offsets takes a camera and its frames, as in left=3, not {item!r}.")
        offsets[match[1]] = int(match[2])
    return None if text is None else offsets
