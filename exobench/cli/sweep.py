"""`exobench sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    Report,
    ScenarioName,
    Scheduler,
    Timeout,
    Workers,
    guarded,
    overrides,
    print_json,
    typed_value,
)
from exobench.cli.people import PeopleOption, folder_or_count, show_people
from exobench.cli.terminal import PlainConsole, say
from exobench.errors import InputError

if TYPE_CHECKING:
    from exobench.stress.sweep import SweepResult
    from exobench.stress.sweep.ranking import CellSummary, Estimate

_SHOWN = 10


def sweep(
    scenario: ScenarioName,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder. A sweep in it is resumed. Default: runs/NAME-sweep."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A key and its values. May be repeated."),
    ] = None,
    seeds: Annotated[int, typer.Option(help="Runs of each cell, one for each seed.")] = 1,
    people: PeopleOption = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    timeout_s: Timeout = None,
    report: Report = True,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run every combination of some keys' values. Exit code 1: a run could not be judged."""
    with guarded(debug, "The finished runs are kept. Repeat the command to resume."):
        from exobench.cli.display import progress_bar
        from exobench.stress import sweep as sweeps

        with progress_bar("sweep") as progress:
            result = sweeps.sweep(
                scenario,
                _axes(vary or []),
                out=out,
                seeds=seeds,
                overrides=overrides(assignments),
                people=folder_or_count(people),
                workers=workers,
                scheduler=scheduler,
                timeout_s=timeout_s,
                report=report,
                progress=progress,
            )
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    raise typer.Exit(1 if "ERROR" in result.verdicts else 0)


def _axes(options: list[str]) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if key in axes:
            raise InputError(f"--vary names {key} twice. Give all its values in one list.")
        axes[key] = []
        pending = ""
        for piece in text.split(","):
            candidate = (pending + piece).strip()
            if not (key and candidate):
                raise InputError(
                    f"--vary {option}: write KEY=A,B,C with no spaces, as in"
                    " --vary network.sensor.loss=0,0.05,0.1."
                )
            value = typed_value(candidate)
            if value == candidate and candidate[0] in "[{\"'":  # The comma was inside a value.
                pending += f"{piece},"
            else:
                axes[key].append(value)
                pending = ""
        if pending:
            raise InputError(
                f"--vary {option}: {pending[:-1]} is not TOML. Close its brackets and quotes,"
                " and quote any text in an array or table."
            )
    return axes


def _show(result: "SweepResult") -> None:
    from rich.table import Table

    from exobench.stress.table import label

    def about(cell: "CellSummary") -> str:
        values = (f"{key} = {label(value)}" for key, value in cell.values.items())
        return ", ".join(values) or "the only cell"

    def has_error(cell: "CellSummary") -> bool:
        if cell.people:
            return any(each.verdict == "ERROR" for each in cell.people.results)
        return "ERROR" in cell.verdicts

    best = result.ranking[0]
    if result.people:
        if len(result.ranking) > 1:
            say(f"In the best cell, {about(best)}:")
        show_people(result.people)
        say()
    table = Table(box=None)
    columns = {"Strap RMS\n(N·m)": "strap_rms_nm", "Whole run:\nRMS ratio": "whole_strap_rms_ratio"}
    legend = "Strap RMS is after settling, at the worst joint. The ratio is to the drives off."
    if any(cell.effort_fraction for cell in result.ranking):
        columns = {"Effort": "effort_fraction", "Power\ngiven (W)": "positive_power_w"}
        legend = "Effort is a fraction of that when wearing nothing."
    heads = ["People\npassed (%)" if result.people else "Passed (%)", *columns]
    heads += ["Whole run:\npeak (N·m)"]
    for head in ("", *best.values, *heads):
        table.add_column(head.replace(".", ".\n"), justify="right", overflow="fold")
    for place, cell in enumerate(result.ranking[:_SHOWN], 1):
        peak = cell.whole_strap_peak_nm
        table.add_row(
            str(place),
            *map(label, cell.values.values()),
            _interval(cell.pass_rate, 100, 0),
            *(_interval(getattr(cell, key), 1, 2) for key in columns.values()),
            "n/a" if peak is None else f"{peak:.2f}",
        )
    console = PlainConsole()
    console.print(table)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in result.verdicts.items())
    shown = "Best first"
    if table.row_count < len(result.ranking):
        shown = f"The best {table.row_count} of {len(result.ranking)} cells"
    lines = [
        f"{shown}. In brackets are 95 % intervals.\n{legend}\n",
        f"Runs: {counts}." + (f" Done before: {result.reused}." if result.reused else ""),
    ]
    crashed = [cell for cell in result.ranking if has_error(cell)]
    worst = (crashed or result.ranking)[-1]
    person = f", where {worst.people.worst_person} is worst" if worst.people and not crashed else ""
    lines.append(f"{'Not measured' if crashed else 'Last'}: {about(worst)}{person}")
    lines += [f"  {line}" for line in (worst.reason, f"Run it alone: {worst.command}") if line]
    lines.append(f"\nWrote {result.results}" + (f"\nOpen {result.report}" if result.report else ""))
    console.print("\n".join(lines), soft_wrap=True)


def _interval(estimate: "Estimate | None", scale: float, digits: int) -> str:
    if estimate is None:
        return "n/a"
    text = f"{estimate.value * scale:.{digits}f}"
    if estimate.low is None or estimate.high is None:
        return text
    return f"{text}\n({estimate.low * scale:.{digits}f} to {estimate.high * scale:.{digits}f})"
