"""`exobench init`."""

from pathlib import Path
from typing import Annotated

import typer

import exobench
from exobench.cli.options import (
    Debug,
    Json,
    guarded,
    print_json,
)
from exobench.cli.terminal import say


def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("scenario.toml"),
    scenario: Annotated[str, typer.Option("--from", help="The scenario to start from.")] = "walk",
    person: Annotated[
        int | None, typer.Option(help="The wearer: this number among those of --people N.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write a scenario file that explains every key."""
    with guarded(debug):
        exobench.init(path, scenario, person=person)
    if as_json:
        print_json({"path": str(path)})
    else:
        say(f"Wrote {path}. Edit it, then: exobench run {path}")
