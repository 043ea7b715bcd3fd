"""Making the runs that limits are measured against: with the drives off, or ideal links."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from exobench.analysis.assistance import effort_rms
from exobench.analysis.reader import open_run
from exobench.analysis.straps import DRIVES_OFF, IDEAL_LINKS, StrapFigures, is_zero, strap_span
from exobench.errors import InputError
from exobench.scenarios.build import run_to_end
from exobench.scenarios.drives_off import drives_off_scenario, ideal_links_scenario
from exobench.scenarios.load import bundled_limits
from exobench.scenarios.requirements import ALWAYS, given_limits
from exobench.scenarios.schema import Scenario
from exobench.sim.run_file import amending


def add_drives_off(
    folder: Path, scenario: Scenario, record: Callable[[Scenario, Path], object] = run_to_end
) -> None:
    """If the run in `folder` is complete and has a ratio limit, give it its drives-off figures.

    `record` runs a scenario into a folder, with the wearer that this run had.
    """
    if scenario.require.needs_drives_off and _is_complete(folder):
        with TemporaryDirectory(prefix="exobench-") as scratch:
            record(drives_off_scenario(scenario), Path(scratch))
            copy_drives_off(Path(scratch), folder)


def add_ideal_links(
    folder: Path, scenario: Scenario, record: Callable[[Scenario, Path], object] = run_to_end
) -> None:
    """As `add_drives_off`, for a limit on the benefit that is kept."""
    if scenario.require.needs_ideal_links and _is_complete(folder):
        with TemporaryDirectory(prefix="exobench-") as scratch:
            record(ideal_links_scenario(scenario), Path(scratch))
            with amending(folder / "run.h5", {IDEAL_LINKS: asdict(_figures(Path(scratch)))}):
                pass


def add_yardsticks(
    folder: Path, scenario: Scenario, record: Callable[[Scenario, Path], object] = run_to_end
) -> None:
    """Both of the above, for a run whose controller can be run again."""
    add_drives_off(folder, scenario, record)
    add_ideal_links(folder, scenario, record)


def _figures(source: Path) -> StrapFigures:
    with open_run(source, own=True) as run:
        if run.status != "complete":
            return StrapFigures(None, None, None, None)
        scored = strap_span(run, run.first)
        whole = strap_span(run, 0)
        efforts = effort_rms(run, run.first), effort_rms(run, 0)
        return StrapFigures(scored.rms_nm, scored.peak_nm, whole.rms_nm, whole.peak_nm, *efforts)


def copy_drives_off(source: Path, folder: Path) -> None:
    """Store the figures of the drives-off run in `source` in the run in `folder`."""
    figures = _figures(source)
    with amending(folder / "run.h5", {DRIVES_OFF: asdict(figures)}) as file:
        excused_ratio_limits(json.loads(file.attrs["scenario"]), figures)


def _is_complete(folder: Path) -> bool:
    try:
        with open_run(folder, own=True) as run:
            return run.status == "complete"
    except InputError:  # Whatever kept the file from being written is being reported already.
        return False


def excused_ratio_limits(
    scenario: Mapping[str, Any], drives_off: StrapFigures | None
) -> dict[str, str]:
    """Refuse a ratio limit whose drives-off torque is zero, unless a bundled scenario set it.

    The user did not ask for such a limit, so it is returned, with the reason, to be left unchecked.
    """
    excused = {}
    for key, limit in given_limits(scenario.get("require", {})):
        if not (drives_off and "strap_" in key and key.endswith("_ratio")):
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
