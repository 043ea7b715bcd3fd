"""The `exobench envelope` command."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    ScenarioName,
    Scheduler,
    Timeout,
    Workers,
    guarded,
    overrides,
    print_json,
)
from exobench.cli.people import PeopleOption, folder_or_count, show_people
from exobench.cli.terminal import PlainConsole, say

if TYPE_CHECKING:
    from exobench.stress.envelope import Envelope
    from exobench.stress.envelope.trials import EnvelopeProgress

_RANGE = "KEY=EASY:HARD:STEP"
_RUNS_A_LINE = 50


def envelope(
    scenario: ScenarioName,
    x: Annotated[
        str | None,
        typer.Option("--x", metavar=_RANGE, help="Default: network.sensor.delay_ms=0:500:25."),
    ] = None,
    y: Annotated[
        str | None,
        typer.Option("--y", metavar=_RANGE, help="Default: network.sensor.loss=0:0.6:0.1."),
    ] = None,
    predictors: Annotated[
        list[str] | None,
        typer.Option("--predictor", help="May be repeated, or A,B. Default: the scenario's."),
    ] = None,
    probability: Annotated[float, typer.Option(help="That a run inside passes, at least.")] = 0.9,
    confidence: Annotated[float, typer.Option(help="In all certified points at once.")] = 0.95,
    people: PeopleOption = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder. Default: runs/NAME-envelope.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard the runs in --out instead of using them.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    timeout_s: Timeout = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find how much delay and loss, or any two keys, the requirements can take.

    With the defaults this takes some 800 runs for each predictor.
    """
    kept = "The runs so far are kept. The same command goes on from there."
    with guarded(debug, kept), _progress() as progress:
        from exobench.stress.envelope import envelope as find

        axes: dict[str, Any] = {k: v for k, v in (("x", x), ("y", y)) if v is not None}
        result = find(
            scenario,
            overrides(assignments),
            **axes,
            predictors=[name.strip() for each in predictors or () for name in each.split(",")],
            probability=probability,
            confidence=confidence,
            out=out,
            overwrite=overwrite,
            people=folder_or_count(people),
            workers=workers,
            scheduler=scheduler,
            timeout_s=timeout_s,
            progress=progress,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    raise typer.Exit(2 if result.people and result.people.unreadable else 0)


def _show(result: "Envelope") -> None:
    for region in result.regions:
        count = f"{region.runs} runs; {result.seeds} passes out of {result.seeds} certify a point."
        say(region.sentence, *region.notes, count, sep="\n  ")
        if region.people:
            show_people(region.people)
        say()
    say(f"Open {result.page}")


@contextmanager
def _progress() -> Iterator[Callable[["EnvelopeProgress"], None]]:
    """A live line in a terminal, and a line now and then in a log."""
    from rich.live import Live

    console = PlainConsole(stderr=True)
    live = Live("", console=console, transient=True, redirect_stdout=False)

    def show(now: "EnvelopeProgress") -> None:
        left_s = max(now.expected - now.runs, 1) * now.wall_s
        left = f"{left_s:.0f} s" if left_s < 90 else f"{left_s / 60:.0f} min"
        line = (
            f"{now.predictor}: run {now.runs} of roughly {now.expected}, {now.wall_s:.1f} s each."
            f" One worker would need about {left} more."
        )
        if console.is_terminal:
            live.start()
            live.update(line)
        elif now.runs % _RUNS_A_LINE == 2:  # A first run also compiles, so its time misleads.
            console.print(line, soft_wrap=True)

    try:
        yield show
    finally:
        live.stop()
