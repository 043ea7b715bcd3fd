"""`exobench video`."""

from pathlib import Path
from typing import Annotated

import typer

from exobench.cli.options import Debug, guarded
from exobench.cli.terminal import say


def video(
    run: Annotated[Path, typer.Argument(help="A run's folder, or its run.h5.")],
    out: Annotated[Path, typer.Argument(help="The file to write: .gif or .mp4.")],
    start_s: Annotated[
        float | None, typer.Option(help="The time to start at. Default: the end of settling.")
    ] = None,
    length_s: Annotated[float, typer.Option(help="How much of the run to show, at most.")] = 10.0,
    speed: Annotated[float, typer.Option(help="1 is real time, and 0.25 slow motion.")] = 1.0,
    debug: Debug = False,
) -> None:
    """Save a run as a GIF or an MP4 video."""
    with guarded(debug):
        from exobench.analysis.video import write_video

        write_video(run, out, start_s=start_s, length_s=length_s, speed=speed)
    say(f"Wrote {out}")
