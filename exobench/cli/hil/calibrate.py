"""`exobench hil calibrate`."""

import os
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import exobench
from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    Overwrite,
    ScenarioName,
    guarded,
    overrides,
    print_json,
)
from exobench.errors import InputError

_READY_S = 5.0


def calibrate(
    scenario: ScenarioName,
    assignments: Assignments = None,
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("calibration.json"),
    overwrite: Overwrite = False,
    seconds: Annotated[float, typer.Option(help="How long to record.")] = 20.0,
    emulate: Annotated[bool, typer.Option("--emulate", help="Use emulated sensors.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find how the IMUs are mounted, from standing and a few leg swings."""
    with guarded(debug, "Nothing was saved."), ExitStack() as stack:
        from exobench.hil.calibrate import STANDING_S, calibrate_from, prompted
        from exobench.hil.survey import check_seconds

        check_seconds(seconds, above=STANDING_S)
        if out.is_dir() or not (out.parent.is_dir() and os.access(out.parent, os.W_OK)):
            raise InputError(f"Cannot write {out}. Name a file in a folder that you may write to.")
        if out.exists() and not overwrite:
            raise InputError(f"{out} exists. Choose another --out, or add --overwrite.")
        # The scenario may already name the file that is about to be made.
        changes = overrides(assignments) | {"hil.calibration": None}
        loaded = exobench.load_scenario(scenario, changes)
        if not loaded.hil.segments:
            raise InputError(f"{scenario} has no IMUs to calibrate: list hil.ports' devices.")
        if emulate:
            from exobench.hil.emulator import emulated

            loaded = stack.enter_context(emulated(loaded, routine=True))
        say = partial(print, file=sys.stderr)
        recorded = prompted(loaded.hil, 0 if emulate else _READY_S, seconds, say)
        calibration = calibrate_from(loaded.hil, recorded, seconds)
        calibration.save(out)
    if as_json:
        print_json({"path": str(out), "emulated": emulate, "segments": list(calibration.segments)})
    else:
        say(f'Wrote {out}. Name it in the scenario\'s [hil] table: calibration = "{out}"')
