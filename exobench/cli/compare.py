"""`exobench compare`."""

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


def compare(
    runs: Annotated[list[Path], typer.Argument(help="Two or more runs' folders.")],
    out: Annotated[Path, typer.Option(help="The page to write.")] = Path("compare.html"),
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Put runs side by side."""
    with guarded(debug):
        from exobench.cli import display

        results = [exobench.load_result(folder) for folder in runs]
        page = exobench.compare(results, out)
    if as_json:
        print_json({"page": str(page), "runs": [result.to_dict() for result in results]})
    else:
        display.show_results(results, page)
