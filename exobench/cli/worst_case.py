"""`exobench worst-case`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    Overwrite,
    ScenarioName,
    Scheduler,
    Timeout,
    Workers,
    guarded,
    overrides,
    print_json,
)
from exobench.cli.people import PeopleOption, folder_or_count, show_people
from exobench.cli.terminal import say
from exobench.errors import InputError

if TYPE_CHECKING:
    from exobench.stress.worst_case import WorstCase

_BOUND_HELP = (
    "Search a numeric key, outage.phase (0 to 1 of a stride), outage.duration_ms or outage.stride."
    " May be repeated. Default: the outage, controller.model_mass_scale and human.person."
)


def worst_case(
    scenario: ScenarioName,
    bounds: Annotated[
        list[str] | None, typer.Option("--bound", metavar="KEY=LOW:HIGH", help=_BOUND_HELP)
    ] = None,
    people: PeopleOption = None,
    assignments: Assignments = None,
    link: Annotated[str, typer.Option(help="The link that has the outage.")] = "sensor",
    runs: Annotated[
        int | None,
        typer.Option(help="The most runs to make. Default: 60, and one for each of --people."),
    ] = None,
    search_seed: Annotated[int, typer.Option(help="Seeds the search, not the runs.")] = 0,
    out: Annotated[Path, typer.Option(help="The scenario to write.")] = Path("worst-case.toml"),
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    timeout_s: Timeout = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Search for the highest peak strap torque, and save a scenario that reproduces it.

    For a worn device it searches for the highest effort of the wearer.
    """
    with guarded(debug):
        from exobench.cli.display import progress_bar
        from exobench.stress import worst_case as search

        with progress_bar("worst case") as progress:
            result = search.worst_case(
                scenario,
                overrides(assignments),
                bounds=dict(map(parse_bound, bounds or ())),
                link=link,
                runs=runs,
                search_seed=search_seed,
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
    unreadable = result.people and result.people.unreadable
    raise typer.Exit(2 if result.errors or unreadable else 1 if result.failures else 0)


def parse_bound(text: str) -> tuple[str, tuple[float, float]]:
    """The key and the two ends of `KEY=LOW:HIGH`."""
    key, _, ends = text.partition("=")
    low, colon, high = ends.partition(":")
    try:
        return key.strip(), (float(low), float(high if colon else low))
    except ValueError:
        raise InputError(
            f"--bound {text}: write KEY=LOW:HIGH, as in --bound outage.duration_ms=50:300."
        ) from None


def _show(result: "WorstCase") -> None:
    from exobench.stress.worst_case.result import CAVEAT

    worst = result.worst
    runs = len(result.trials)
    say(*result.sentences(), sep="\n")
    width = max(map(len, result.bounds), default=0)
    for key, (low, high) in result.bounds.items():
        origin = f", where 0 is {result.landmark}" if key == "outage.phase" else ""
        say(f"  {key:{width}}  {worst.values[key]:<10g} from {low:g} to {high:g}{origin}")
    say(f"Its verdict: {worst.outcome.verdict}. {worst.outcome.reason}".strip())
    if worst.outcome.warnings:
        say(f"Warning: {worst.outcome.warnings}")
    if result.failures:
        say(f"{len(result.failures)} of {runs} runs broke a requirement or diverged.")
    if errors := result.errors:
        say(
            f"{len(errors)} of {runs} runs could not be judged, and may be worse."
            f" The first, at {errors[0].values}: {errors[0].outcome.reason}"
        )
    if result.timeouts:
        say(f"The supervisor timed out in {len(result.timeouts)} of {runs} runs.")
    if result.people:
        show_people(result.people)
    say(f"{CAVEAT}\n\nReproduce it: exobench run {shlex.quote(str(result.file))}")
    if result.page:
        say(f"Open {result.page}")
