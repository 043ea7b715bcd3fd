"""`exobench check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    Scheduler,
    Timeout,
    Workers,
    guarded,
    overrides,
    print_json,
)
from exobench.cli.people import PeopleOption, folder_or_count, show_people
from exobench.cli.terminal import PlainConsole, say
from exobench.errors import InputError

if TYPE_CHECKING:
    from exobench.stress.check import CheckResult


def check(
    sources: Annotated[
        list[str] | None,
        typer.Argument(help="Folders, TOML files, or standard. Default: the working directory."),
    ] = None,
    people: PeopleOption = None,
    assignments: Assignments = None,
    seeds: Annotated[int, typer.Option(help="Seeds for each scenario, from its own upwards.")] = 1,
    junit: Annotated[Path | None, typer.Option(help="Write a JUnit XML report here.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The page of --people. Default: runs/check.html.")
    ] = None,
    copy_to: Annotated[
        Path | None, typer.Option(help="Copy the standard suite to this folder, and run nothing.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    timeout_s: Timeout = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run scenarios as a gate. Exit code 1: one failed. 2: one could not be judged."""
    with guarded(debug):
        from exobench.cli.display import progress_bar
        from exobench.stress import check as gate
        from exobench.stress.check.collect import STANDARD, copy_standard

        if copy_to:
            if sources not in (None, [], [STANDARD]) or assignments or junit or people or out:
                raise InputError(f"Write just: exobench check {STANDARD} --copy-to {copy_to}")
            files = copy_standard(copy_to)
        else:
            with progress_bar("check") as progress:
                result = gate.check(
                    sources or ".",
                    overrides(assignments),
                    seeds=seeds,
                    out=out,
                    junit=junit,
                    people=folder_or_count(people),
                    workers=workers,
                    scheduler=scheduler,
                    timeout_s=timeout_s,
                    progress=progress,
                )
    if copy_to:
        if as_json:
            print_json({"files": list(map(str, files))})
        else:
            say(f"Wrote {len(files)} scenarios. Edit them, then: exobench check {copy_to}")
        return
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    raise typer.Exit(2 if result.counts["errors"] else 0 if result.passed else 1)


def _show(result: "CheckResult") -> None:
    from rich.text import Text

    console = PlainConsole(soft_wrap=True)
    width = max(len(case.scenario) for case in result.cases)
    person_width = max(len(case.person or "") for case in result.cases)
    said = set()
    for case in result.cases:
        outcome = case.outcome
        line = f"{case.scenario:{width}}"
        line += "" if case.person is None else f"  {case.person:{person_width}}"
        line += "" if case.seed is None else f"  seed {case.seed}"
        style = "bold green" if outcome.passed else "bold red"
        console.print(Text(f"{outcome.verdict:8}", style=style), line + _figures(outcome.metrics))
        reason = "The same cause as above." if outcome.reason in said else outcome.reason
        if outcome.verdict == "ERROR":
            said.add(outcome.reason)
        for note in (reason, outcome.warnings and f"Warning: {outcome.warnings}"):
            if note:
                console.print(f"{'':8} {note}")
    console.print(f"\n{result.sentence}")
    if result.people:
        show_people(result.people)
        say(f"Open {result.page}")


def _figures(metrics: dict[str, float | None]) -> str:
    forms = {
        "strap_rms_nm": "  strap RMS {:5.2f},",
        "strap_peak_nm": " peak {:5.2f} N·m;",
        "always.strap_peak_nm": " whole run: peak {:5.2f} N·m",
        "always.strap_rms_ratio": ", RMS {:.2f} × drives off",
    }
    if "effort_fraction" in metrics:
        forms = {
            "effort_fraction": "  effort {:.2f} × wearing nothing,",
            "positive_power_w": " {:.1f} W given",
            "always.effort_ratio": "; whole run: effort {:.2f} × drives off",
        }
    known = (key for key in forms if metrics.get(key) is not None)
    return "".join(forms[key].format(metrics[key]) for key in known)
