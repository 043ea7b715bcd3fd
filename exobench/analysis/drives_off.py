"""Making the drives-off run that a ratio limit is measured against."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from exobench.analysis.reader import open_run
from exobench.analysis.straps import DRIVES_OFF, StrapFigures, is_zero, strap_span
from exobench.errors import InputError
from exobench.scenarios.build import resolve, run_to_end
from exobench.scenarios.drives_off import drives_off_scenario
from exobench.scenarios.load import bundled_limits
from exobench.scenarios.requirements import ALWAYS, given_limits
from exobench.scenarios.schema import Scenario


def drives_off_record(scenario: Scenario, *, wanted: bool = False) -> dict[str, Any]:
    """What a run stores of its drives-off run. That is made if `wanted`, or if a limit needs it."""
    if not (wanted or scenario.require.needs_drives_off):
        return {}
    resolve(scenario)  # A mistake is reported at once, and in the scenario's own terms.
    with TemporaryDirectory(prefix="exobench-") as folder:
        run_to_end(drives_off_scenario(scenario), Path(folder))
        return record_of(Path(folder), scenario)


def record_of(drives_off_run: Path, scenario: Scenario) -> dict[str, Any]:
    """The same from a drives-off run's folder. Its figures are unknown unless it is complete."""
    figures = StrapFigures(None, None, None, None)
    with open_run(drives_off_run, own=True) as run:
        if run.status == "complete":
            scored = strap_span(run, run.first)
            whole = strap_span(run, 0)
            figures = StrapFigures(scored.rms_nm, scored.peak_nm, whole.rms_nm, whole.peak_nm)
    excused_ratio_limits(scenario.to_dict(), figures)
    return {DRIVES_OFF: asdict(figures)}


def excused_ratio_limits(
    scenario: Mapping[str, Any], drives_off: StrapFigures | None
) -> dict[str, str]:
    """Refuse a ratio limit whose drives-off torque is zero, unless a bundled scenario set it.

    The user did not ask for such a limit, so it is returned, with the reason, to be left unchecked.
    """
    excused = {}
    for key, limit in given_limits(scenario.get("require", {})):
        if not (drives_off and key.endswith("_ratio")):
            continue
        if is_zero(drives_off.whole_rms_nm if key.startswith(ALWAYS) else drives_off.rms_nm):
            if bundled_limits(scenario["name"]).get(key) != limit:
                raise InputError(
                    f"require.{key} is a ratio to the strap torque with the drives off, but that"
                    " torque is zero: there are no straps, or the wearer stands still. Limit the"
                    f" torque itself, with require.{key.removesuffix('ratio')}nm."
                )
            excused[key] = "the strap torque with the drives off is zero"
    return excused
