"""`exobench run`."""

from typing import Annotated, Any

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
from exobench.scenarios.folder import BASELINE, holding_folders


def run(
    scenario: ScenarioName,
    assignments: Assignments = None,
    out: RunFolder = None,
    overwrite: OverwriteRun = False,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="PREDICTOR", help="Run again with this predictor, and compare."),
    ] = None,
    report: Report = True,
    gui: Annotated[bool, typer.Option("--gui", help="Watch in the PyBullet window.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run one scenario. Exit code 1 means that a requirement failed or the run diverged."""
    with guarded(debug, "A run that had begun is kept, marked incomplete."), holding_folders():
        from exobench.cli import display

        loaded = exobench.load_scenario(scenario, overrides(assignments))
        other = baseline and exobench.load_scenario(loaded, {"predictor.name": baseline})
        options: dict[str, Any] = {"overwrite": overwrite, "report": report}
        with display.progress_bar(loaded.name) as progress:
            result = exobench.run(loaded, out=out, gui=gui, progress=progress, **options)
        results = [result]
        page = result.folder / "report.html"
        if other:
            folder = result.folder / BASELINE
            with display.progress_bar("baseline") as progress:
                results.append(exobench.run(other, out=folder, progress=progress, **options))
            if report:
                page = exobench.compare(results, result.folder / "compare.html")
    if as_json:
        print_json(result.to_dict() | ({"baseline": results[1].to_dict()} if other else {}))
    else:
        display.show_results(results, page if report else None)
    raise typer.Exit(0 if result.passed else 1)
