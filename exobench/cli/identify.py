"""`exobench identify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exobench.cli.options import Assignments, Debug, Json, guarded, overrides, print_json
from exobench.cli.terminal import PlainConsole, say

if TYPE_CHECKING:
    from exobench.study.identify.result import Identification


def identify(
    logs: Annotated[
        list[Path], typer.Argument(help="Tables of angle and torque, or the folders of runs.")
    ],
    out: Annotated[Path, typer.Option(help="The folder for scenario.toml and report.html.")],
    test: Annotated[
        list[Path] | None, typer.Option(help="A log to score on, and not fit. May be repeated.")
    ] = None,
    horizon_ms: Annotated[float, typer.Option(help="How long each open-loop test lasts.")] = 250,
    save: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the predictions of the one --test.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(help="The scenario to start from. Default: one with these joints.")
    ] = None,
    assignments: Assignments = None,
    known_masses: Annotated[
        bool,
        typer.Option("--known-masses", help="Trust the scenario's links; fit all torque scales."),
    ] = False,
    reverse_torque: Annotated[
        list[str] | None,
        typer.Option(metavar="JOINT", help="Negate this joint's torque. May be repeated."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier fit.")] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Fit the plant to logs of your own machine.

    Exit code 1 means that the fit explains the logs badly.
    """
    with guarded(debug):
        from exobench.study.identify.study import identify as fit

        result = fit(
            logs,
            overrides(assignments),
            out=out,
            test=test or (),
            scenario=scenario,
            horizon_ms=horizon_ms,
            save=save,
            known_masses=known_masses,
            reverse_torque=reverse_torque or (),
            overwrite=overwrite,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    raise typer.Exit(0 if result.passed else 1)


def _show(result: "Identification") -> None:
    from rich.table import Table

    parameters = Table("", "Parameter", "Value", "95 % interval", "", box=None, pad_edge=False)
    unknown: dict[str, list[str]] = {}
    for each in result.parameters:
        if each.interval is None or each.certainty == "not determined":
            unknown.setdefault(each.part, []).append(each.name)
        else:
            interval = "{:.3g} to {:.3g}".format(*each.interval)
            rough = "rough" * (each.certainty == "rough")
            parameters.add_row(
                Path(each.part).name, each.name, f"{each.value:.4g}", interval, rough
            )
    PlainConsole().print(parameters)
    for part, names in unknown.items():
        say(f"Not determined for {part}: {', '.join(names)}.")
    say()
    for score in result.scores:
        say(
            f"{score.log} ({score.role}): torque R² {score.torque_r2:.3f}, angle error"
            f" {score.angle_rms_deg:.2f}° RMS ({score.hold_rms_deg:.1f}° with no model)"
        )
    for note in result.notes:
        say(f"Note: {note}")
    for warning in result.warnings:
        say(f"Warning: {warning}")
    say(f"\n{result.summary}\nThe plant is in {result.scenario}. Open {result.page}")
