"""The `exobench` command. Heavy modules are imported by the commands that need them."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import exobench
from exobench.cli import (
    check,
    convert,
    envelope,
    export,
    hil,
    inspect,
    margin,
    predict,
    replay,
    reproduce,
    sweep,
    train,
    tune,
    video,
    worst_case,
)
from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    ScenarioName,
    guarded,
    overrides,
    print_json,
)
from exobench.cli.terminal import say
from exobench.scenarios.folder import BASELINE

app = typer.Typer(
    help="Test lower-limb exoskeleton controllers behind late and lossy sensor links.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
def run(
    scenario: ScenarioName,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(help="The run's folder. Default: a new one under runs.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier run in --out.")
    ] = False,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="PREDICTOR", help="Run again with this predictor, and compare."),
    ] = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    gui: Annotated[bool, typer.Option("--gui", help="Watch in the PyBullet window.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run one scenario. Exit code 1 means that a requirement failed or the run diverged."""
    with guarded(debug, "A run that had begun is kept, marked incomplete."):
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


@app.command()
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


for command in (
    margin.margin,
    sweep.sweep,
    envelope.envelope,
    worst_case.worst_case,
    check.check,
    predict.predict,
    tune.tune,
    reproduce.reproduce,
    video.video,
    export.export,
    replay.replay,
    inspect.inspect,
    convert.convert,
):
    app.command()(command)
app.add_typer(hil.app, name="hil")
app.add_typer(train.app, name="train")


@app.command("list")
def list_names(as_json: Json = False, debug: Debug = False) -> None:
    """List the bundled scenarios, predictors and controllers."""
    with guarded(debug):
        from exobench.cli import display

        listing = exobench.available()
    if as_json:
        print_json(listing)
    else:
        display.show_listing(listing)


@app.command()
def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("scenario.toml"),
    scenario: Annotated[str, typer.Option("--from", help="The scenario to start from.")] = "walk",
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write a scenario file that explains every key."""
    with guarded(debug):
        exobench.init(path, scenario)
    if as_json:
        print_json({"path": str(path)})
    else:
        say(f"Wrote {path}. Edit it, then: exobench run {path}")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # An ASCII terminal must not cost the result.
    app(prog_name="exobench")
