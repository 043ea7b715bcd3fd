"""`exobench tune`."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    Overwrite,
    Scheduler,
    Timeout,
    Workers,
    guarded,
    overrides,
    print_json,
)
from exobench.cli.terminal import PlainConsole, say
from exobench.cli.worst_case import parse_bound
from exobench.errors import InputError

if TYPE_CHECKING:
    from exobench.study.tune.result import Tuning

_BOUND_HELP = (
    "Tune a numeric setting. May be repeated. Default, for the Takens family: embedding=2:120,"
    " neighbours=1:20 and history=100:1300."
)


def _option(about: str, default: str) -> Any:
    """An option whose default depends on what is tuned, or that only one kind of tuning takes."""
    return typer.Option(help=about, show_default=default)


def tune(
    source: Annotated[str, typer.Argument(help="A recording, or with --metric a scenario.")],
    predictor: Annotated[str | None, _option("A name or file.py:Class.", "takens")] = None,
    bounds: Annotated[
        list[str] | None, typer.Option("--bound", metavar="KEY=LOW:HIGH", help=_BOUND_HELP)
    ] = None,
    assignments: Assignments = None,
    horizon_ms: Annotated[float | None, _option("How far ahead to forecast.", "200")] = None,
    rate_hz: Annotated[float | None, _option("Sample the recording at this rate.", "50")] = None,
    objective: Annotated[str | None, _option("rmse, or Zha's fitness.", "rmse")] = None,
    held_out: Annotated[
        float | None, _option("The last share, kept from the search.", "0.4")
    ] = None,
    metric: Annotated[
        str | None, typer.Option(help="Tune a scenario for this metric, such as strap_rms_nm.")
    ] = None,
    seeds: Annotated[int | None, _option("With --metric: runs for a candidate.", "2")] = None,
    particles: Annotated[int | None, _option("The size of a swarm.", "20; 8 with --metric")] = None,
    iterations: Annotated[int | None, _option("Its moves.", "50; 8 with --metric")] = None,
    seed: Annotated[int, typer.Option(help="Seeds the swarm.")] = 0,
    out: Annotated[Path, typer.Option(help="The settings to write.")] = Path("tuned.toml"),
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    timeout_s: Timeout = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Tune settings with a particle swarm, and score them on data that it never saw."""
    with guarded(debug):
        from exobench.cli.display import progress_bar
        from exobench.files.output import check_writable

        recorded = _given(
            horizon_ms=horizon_ms, rate_hz=rate_hz, objective=objective, held_out=held_out
        )
        looped = _given(seeds=seeds, scheduler=scheduler, timeout_s=timeout_s)
        for option in recorded if metric else looped:
            use = "a recording, without" if metric else "a scenario, with"
            raise InputError(f"--{option.replace('_', '-')} is for tuning on {use} --metric.")
        check_writable(out, overwrite)
        changes = overrides(assignments)
        options = _given(particles=particles, iterations=iterations, seed=seed)
        options |= {"bounds": dict(map(parse_bound, bounds or ())), "workers": workers}
        with progress_bar("tune") as options["progress"]:
            if metric:
                from exobench.study.tune import tune_loop

                changes |= {"predictor.name": predictor} if predictor else {}
                result = tune_loop(source, metric, changes, **options, **looped)
            else:
                from exobench.study.tune import tune as tune_on_recording

                if "horizon_ms" in recorded:
                    recorded["horizon_s"] = recorded.pop("horizon_ms") / 1000
                name = predictor or "takens"
                result = tune_on_recording(source, name, changes, **options, **recorded)
        result.save(out, overwrite)
    if as_json:
        print_json(result.to_dict() | {"file": str(out)})
    else:
        _show(result)
        say(f"\nTo use the settings:\n  exobench run {shlex.quote(str(out))}")
        if not metric:
            say(f"  exobench predict RECORDING {_predict_options(result, horizon_ms, rate_hz)}")
    raise typer.Exit(1 if result.overall.tuned is None else 0)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _predict_options(result: "Tuning", horizon_ms: float | None, rate_hz: float | None) -> str:
    settings = dict(result.scenario["predictor"])
    words = ["--predictor", settings.pop("name"), "--horizon-ms", f"{horizon_ms or 200:g}"]
    words += ["--rate-hz", f"{rate_hz:g}"] if rate_hz else []
    for key, value in settings.items():
        words += ["--set", f"predictor.{key}={json.dumps(value, separators=(',', '='))}"]
    return shlex.join(words)


def _show(result: "Tuning") -> None:
    from rich.table import Table

    console = PlainConsole()
    tried = sum(map(len, result.candidates.values()))
    failed = f", of which {result.failed} failed" if result.failed else ""
    say(f"Tuned on {result.tuned_on}: {tried} candidates{failed}.")
    say(f"Held out: {result.held_out_on}.\n")
    by_joint = {key: value for key, value in result.values.items() if isinstance(value, dict)}
    table = Table("Held out", box=None, pad_edge=False)
    headings = [
        f"{figure}\n{state}" for figure in result.held_out for state in ("untuned", "tuned")
    ]
    for heading in (*headings, *by_joint):
        table.add_column(heading, justify="right", overflow="fold")
    for row in result.held_out[result.objective]:
        pairs = [rows[row] for rows in result.held_out.values()]
        figures = [value for pair in pairs for value in (pair.untuned, pair.tuned)]
        table.add_row(
            row,
            *("failed" if value is None else f"{value:.3f}" for value in figures),
            *(str(values.get(row, "")) for values in by_joint.values()),
        )
    console.print(table)
    say()
    for key, value in result.values.items():
        if key not in by_joint:
            low, high = result.bounds[key]
            say(f"{key} = {value}, from {low:g} to {high:g}")
    worse = [
        row
        for row, pair in result.held_out[result.objective].items()
        if not pair.is_better(result.objective)
    ]
    but = f" It did not help for {', '.join(worse)}." if result.helped and worse else ""
    say(result.verdict + but, *result.notes, sep="\n")
