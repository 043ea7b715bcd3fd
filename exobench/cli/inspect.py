"""`exobench inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from exobench.cli.options import Debug, Json, ReadOptions, guarded, overrides, print_json
from exobench.cli.terminal import say
from exobench.errors import InputError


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
        from exobench.motion.reading import read_recording
        from exobench.scenarios.folder import claim_folder
        from exobench.study.inspection import summary, write_inspection
        from exobench.study.series import read_settings

        recording = read_recording(file, read_settings(overrides(assignments)), quiet=True)
        found = summary(file, recording)
        page = None
        if report:
            folder = out or claim_folder(None, "inspect", False)
            if folder.is_file():
                raise InputError(f"--out names the plot's folder, but {folder} is a file.")
            folder.mkdir(parents=True, exist_ok=True)
            page = write_inspection(folder / "inspect.html", found, recording)
    if as_json:
        print_json(found | {"report": page and str(page)})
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
    say("\n".join(lines + ([f"Open {page}"] if page else [])))
