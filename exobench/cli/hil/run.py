"""`exobench hil run`."""

import sys
from contextlib import ExitStack
from typing import Annotated

import typer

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
)
from exobench.cli.replay import finish
from exobench.cli.terminal import say


def run(
    scenario: ScenarioName,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="Start an emulator in place of the sensors.")
    ] = False,
    assignments: Assignments = None,
    out: RunFolder = None,
    overwrite: OverwriteRun = False,
    report: Report = True,
    plotjuggler: Annotated[
        str | None,
        typer.Option(metavar="PORT", help="Stream JSON over UDP to this port, or to HOST:PORT."),
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run a scenario in real time on real sensors, and record it for `exobench replay`."""
    kept = "A run that had begun is kept, marked incomplete, and can be replayed."
    with guarded(debug, kept), ExitStack() as views:
        from exobench.cli.live import live_view
        from exobench.hil import plotjuggler as stream
        from exobench.hil.run import run_bench
        from exobench.scenarios.load import load_scenario

        loaded = load_scenario(scenario, overrides(assignments))
        if emulate and loaded.hil.calibration:
            say(
                f"Note: --emulate ignores hil.calibration ({loaded.hil.calibration}),"
                " which describes your real sensors.",
                file=sys.stderr,
            )
        watchers = [views.enter_context(stream.plotjuggler(plotjuggler))] if plotjuggler else []
        watchers.append(views.enter_context(live_view()))
        result = run_bench(
            loaded,
            emulate=emulate,
            out=out,
            overwrite=overwrite,
            report=report,
            watchers=watchers,
        )
    finish(result, as_json, report)
