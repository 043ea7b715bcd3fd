"""`exobench run`."""

import gc
from typing import Annotated

import typer

import exobench
from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    OverwriteRun,
    Report,
    RunFolder,
    ScenarioName,
    guarded,
    overrides,
    print_json,
)


def run(
    scenario: ScenarioName,
    assignments: Assignments = None,
    out: RunFolder = None,
    overwrite: OverwriteRun = False,
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="off|PREDICTOR",
            help="Run again with the drives off, or with this predictor, and compare.",
        ),
    ] = None,
    report: Report = True,
    gui: Annotated[bool, typer.Option("--gui", help="Watch in the PyBullet window.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run one scenario. Exit code 1 means that a requirement failed or the run diverged."""
    with guarded(debug, "A run that had begun is kept, marked incomplete."):
        from exobench.cli import display

        gc.freeze()  # What the imports made lasts until the exit, so the collector may skip it.
        loaded = exobench.load_scenario(scenario, overrides(assignments))
        with display.progress_bar(loaded.name) as progress:
            result = exobench.run(
                loaded,
                out=out,
                overwrite=overwrite,
                report=report,
                gui=gui,
                progress=progress,
                baseline=baseline,
            )
    if as_json:
        print_json(result.to_dict())
    else:
        page = result.folder / ("compare.html" if baseline else "report.html")
        results = [result, result.baseline] if result.baseline else [result]
        display.show_results(results, page if report else None)
    raise typer.Exit(0 if result.passed else 1)
