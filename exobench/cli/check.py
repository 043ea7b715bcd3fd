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
from exobench.cli.terminal import PlainConsole, say
from exobench.errors import InputError

if TYPE_CHECKING:
    from exobench.stress.check import CheckResult


def check(
    sources: Annotated[
        list[str] | None,
        typer.Argument(help="Folders, TOML files, or standard. Default: the working directory."),
    ] = None,
    assignments: Assignments = None,
    seeds: Annotated[int, typer.Option(help="Seeds for each scenario, from its own upwards.")] = 1,
    junit: Annotated[Path | None, typer.Option(help="Write a JUnit XML report here.")] = None,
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
            if sources not in (None, [], [STANDARD]) or assignments or junit:
                raise InputError(f"Write just: exobench check {STANDARD} --copy-to {copy_to}")
            files = copy_standard(copy_to)
        else:
            with progress_bar("check") as progress:
                result = gate.check(
                    sources or ".",
                    overrides(assignments),
                    seeds=seeds,
                    junit=junit,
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
    for case in result.cases:
        outcome = case.outcome
        line = f"{case.scenario:{width}}" + ("" if case.seed is None else f"  seed {case.seed}")
        rms, peak = (outcome.metrics.get(f"strap_{kind}_nm") for kind in ("rms", "peak"))
        if rms is not None and peak is not None:
            line += f"  strap RMS {rms:5.2f}, peak {peak:5.2f} N·m"
        style = "bold green" if outcome.passed else "bold red"
        console.print(Text(f"{outcome.verdict:8}", style=style), line)
        for note in (outcome.reason, outcome.warnings and f"Warning: {outcome.warnings}"):
            if note:
                console.print(f"{'':8} {note}")
    summary = "{passed} passed, {failed} failed, {errors} could not be judged."
    console.print("\n" + summary.format_map(result.counts))
