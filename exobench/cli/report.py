"""`exobench report`."""

from pathlib import Path
from typing import Annotated

import typer

import exobench
from exobench.cli.options import Debug, Json, guarded, print_json


def report(
    run: Annotated[Path, typer.Argument(help="A run's folder, or its run.h5.")],
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write report.html for a stored run, also a killed one. The verdict sets no exit code."""
    with guarded(debug):
        from exobench.cli import display

        result = exobench.load_result(run)
        page = exobench.report(result)
    if as_json:
        print_json(result.to_dict() | {"report": str(page)})
    else:
        display.show_results([result], page)
