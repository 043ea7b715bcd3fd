"""`exobench excite`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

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
from exobench.cli.terminal import say


def excite(
    scenario: ScenarioName,
    out: Annotated[Path, typer.Option(metavar="CSV", help="The table to write.")],
    duration_s: Annotated[float, typer.Option(help="How long the motion lasts.")] = 20,
    rate_hz: Annotated[float, typer.Option(help="Rows a second.")] = 500,
    range_fraction: Annotated[float, typer.Option(help="Of the way from rest to each stop.")] = 0.6,
    max_speed_deg_s: Annotated[float, typer.Option(help="At any joint.")] = 150,
    max_torque_nm: Annotated[
        float | None, typer.Option(help="At any joint. Default: half of the scenario's limit.")
    ] = None,
    assignments: Assignments = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write a trajectory for your own controller to play, whose log suits `exobench identify`."""
    with guarded(debug):
        from exobench.study.identify.excitation import excite as plan

        result = plan(
            scenario,
            overrides(assignments),
            out=out,
            duration_s=duration_s,
            rate_hz=rate_hz,
            range_fraction=range_fraction,
            max_speed_deg_s=max_speed_deg_s,
            max_torque_nm=max_torque_nm,
            overwrite=overwrite,
        )
    if as_json:
        print_json(asdict(result) | {"file": str(result.file)})
        return
    for joint, (low, high) in result.range_deg.items():
        say(
            f"{joint}: {low:.0f}° to {high:.0f}°, up to {result.peak_speed_deg_s[joint]:.0f}°/s"
            f" and {result.peak_torque_nm[joint]:.3g} N·m"
        )
    say(
        f"\nWrote {result.file}. The stops and torques are the scenario's: check them against your"
        " machine.\nPlay it with nobody in the machine, the pelvis fixed and the legs clear."
    )
