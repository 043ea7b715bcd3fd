"""`exobench replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    OverwriteRun,
    Report,
    RunFolder,
    guarded,
    overrides,
    print_json,
)

if TYPE_CHECKING:
    from exobench.analysis.result import RunResult


def replay(
    run: Annotated[Path, typer.Argument(help="The folder of a bench run.")],
    assignments: Assignments = None,
    out: RunFolder = None,
    overwrite: OverwriteRun = False,
    report: Report = True,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run a recorded bench run again: exactly, or with another predictor or controller."""
    with guarded(debug, "A replay that had begun is kept, marked incomplete."):
        from exobench.cli.display import progress_bar
        from exobench.hil import replay as recorded

        with progress_bar(run.name) as progress:
            result = recorded.replay(
                run,
                overrides(assignments),
                out=out,
                overwrite=overwrite,
                report=report,
                progress=progress,
            )
    finish(result, as_json, report)


def finish(result: "RunResult", as_json: bool, report: bool) -> None:
    """Print a run's result, and exit with 0 if it passed and 1 if not."""
    from exobench.cli.display import show_results

    if as_json:
        print_json(result.to_dict())
    else:
        show_results([result], result.folder / "report.html" if report else None)
    raise typer.Exit(0 if result.passed else 1)
