"""The `exobench` command. Heavy modules are imported by the commands that need them."""

import json
import sys
import tomllib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import exobench
from exobench.errors import InputError
from exobench.plants.native_output import redirected
from exobench.scenarios.folder import BASELINE

app = typer.Typer(
    help="Test lower-limb exoskeleton controllers behind late and lossy sensor links.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


@app.command()
def run(
    scenario: Annotated[str, typer.Argument(help="A bundled name, such as walk, or a TOML file.")],
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a key. May be repeated."),
    ] = None,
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
    with _guarded(debug):
        from exobench.cli import display

        loaded = exobench.load_scenario(scenario, dict(map(_assignment, assignments or ())))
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
        _print_json(result.to_dict() | ({"baseline": results[1].to_dict()} if other else {}))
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
    with _guarded(debug):
        from exobench.cli import display

        results = [exobench.load_result(folder) for folder in runs]
        page = exobench.compare(results, out)
    if as_json:
        _print_json({"page": str(page), "runs": [result.to_dict() for result in results]})
    else:
        display.show_results(results, page)


@app.command("list")
def list_names(as_json: Json = False, debug: Debug = False) -> None:
    """List the bundled scenarios, predictors and controllers."""
    with _guarded(debug):
        from exobench.cli import display

        listing = exobench.available()
    if as_json:
        _print_json(listing)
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
    with _guarded(debug):
        exobench.init(path, scenario)
    if as_json:
        _print_json({"path": str(path)})
    else:
        print(f"Wrote {path}. Edit it, then: exobench run {path}")


def _assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where VALUE is TOML or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text}: write KEY=VALUE, as in --set network.sensor.loss=0.1.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


@contextmanager
def _guarded(debug: bool) -> Iterator[None]:
    """Keep PyBullet's and plug-ins' prints off standard output, and end errors in one message."""
    try:
        with redirected(1, 2):
            yield
    except (InputError, OSError) as error:
        if debug:
            traceback.print_exc()
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        print("Interrupted. A run that had begun is kept, marked incomplete.", file=sys.stderr)
        raise typer.Exit(130) from None


def _print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def main() -> None:
    app(prog_name="exobench")
