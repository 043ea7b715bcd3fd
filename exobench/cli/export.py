"""`exobench export`."""

from pathlib import Path
from typing import Annotated

import typer

import exobench
from exobench.cli.options import Debug, Json, guarded, print_json
from exobench.cli.terminal import say


def export(
    run: Annotated[Path, typer.Argument(help="A run's folder, or its run.h5.")],
    out: Annotated[Path, typer.Argument(help="The file to write: .csv, .mat or .mot.")],
    angles: Annotated[
        str,
        typer.Option(
            metavar="wearer|exoskeleton|reference", help="Whose angles get the plain joint names."
        ),
    ] = "wearer",
    rate_hz: Annotated[
        float | None, typer.Option(help="Rows a second: a divisor of the run's physics rate.")
    ] = None,
    knee_sign: Annotated[
        str,
        typer.Option(
            metavar="positive|negative",
            help="Of knee flexion in a .mot: positive for Rajagopal, negative for gait2392.",
        ),
    ] = "positive",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Save a run as a table, for MATLAB, or for OpenSim."""
    with guarded(debug):
        done = exobench.export(
            run, out, angles=angles, rate_hz=rate_hz, knee_sign=knee_sign, overwrite=overwrite
        )
    if as_json:
        print_json(done._asdict() | {"file": str(done.file)})
    else:
        say(f"Wrote {out}: {done.rows} rows at {done.rate_hz:g} Hz, {len(done.units)} columns.")
        say(*done.notes, sep="\n")
