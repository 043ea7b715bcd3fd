"""`exobench inspect`."""

from pathlib import Path
from typing import Annotated

import typer

import exobench
from exobench.cli.options import Debug, Json, ReadOptions, guarded, overrides, print_json
from exobench.cli.terminal import say


def inspect(
    file: Annotated[Path, typer.Argument(help="A recording in any format.")],
    assignments: ReadOptions = None,
    out: Annotated[
        Path | None, typer.Option(help="The plot's folder. Default: a new one under runs.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Write inspect.html.")] = True,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Show what is understood of a recording, and what is assumed."""
    with guarded(debug):
        found = exobench.inspect_recording(file, overrides(assignments), out=out, report=report)
    if as_json:
        print_json(found)
        return
    lines = [
        f"{file}: {found['format']}, {found['samples']} samples over {found['duration_s']:.6g} s"
        f" from {found['start_s']:.12g} s, at about {found['rate_hz']:g} Hz."
    ]
    for joint, each in found["joints"].items():
        span = f"{each['min_deg']:7.2f}° to {each['max_deg']:6.2f}°"
        lines.append(f"  {joint:8}{span}  {each['column'] or '(made up)'}")
    lines.append(f"Channels: {', '.join(found['channels']) or 'none'}")
    lines.append(f"Gait events: {found['events'] or 'none'}")
    lines += [f"Note: {note}" for note in found["notes"]]
    say("\n".join(lines + ([f"Open {found['report']}"] if report else [])))
