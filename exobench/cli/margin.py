"""`exobench margin`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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

if TYPE_CHECKING:
    from exobench.stress.margin.result import MarginResult


def margin(
    scenario: ScenarioName,
    link: Annotated[str, typer.Option(help="feedback or command.")] = "feedback",
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder for margin.html. Default: a new one under runs.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find how much delay a link can have before the loop is unstable.

    Exit code 1 means that there is no margin, or that the present delay is beyond it.
    """
    with guarded(debug):
        from exobench.cli.display import progress_bar
        from exobench.stress.margin import margin as measure

        with progress_bar("margin") as progress:
            result = measure(
                scenario, overrides(assignments), link=link, out=out, progress=progress
            )
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    raise typer.Exit(0 if result.passed else 1)


def _show(result: "MarginResult") -> None:
    from exobench.stress.margin.result import LABELS

    say(f"{result.verdict}: {result.summary}")
    say(f"{result.name}: the {result.link} link, whose delay is now {result.present_ms:.4g} ms\n")
    for key, (label, unit) in LABELS.items():
        value = getattr(result, key)
        shown = f"none. {result.reasons[key]}" if value is None else f"{value:.1f} {unit}"
        say(f"  {label:<24}{shown}")
    say(
        f"\nDelay margins are the link's total delay, in steps of {result.resolution_ms:.3g} ms."
        "\nGain and phase margins hold at the present delays."
    )
    if result.trust:
        say(result.trust_summary, *(end.summary for end in result.trust_ends), sep="\n  ")
    if result.wearers:
        _show_wearers(result)
    if result.passivity:
        say(f"\n{result.passivity.summary}")
    for note in result.notes:
        say(f"Note: {note}")
    say(f"\nOpen {result.page}")


def _show_wearers(result: "MarginResult") -> None:
    table = result.wearer_table
    say(f"\nDelay margins in ms on other wearers ({result.wearers_methods}):")
    straps = next(iter(table.values()))
    say(f"  {'Straps (N·m/rad)':<18}" + "".join(f"{each:<12g}" for each in straps).rstrip())
    for wearer, rows in table.items():
        say(f"  {wearer:<18}" + "".join(f"{row.shown:<11} " for row in rows.values()).rstrip())
    say(result.wearers_summary)
