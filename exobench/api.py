"""Running, comparing, reporting, writing and listing scenarios from Python."""

import inspect
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from exobench.analysis.drives_off import (
    add_drives_off,
    add_ideal_links,
    add_yardsticks,
    copy_drives_off,
)
from exobench.analysis.result import RunResult, load_result, measure_run
from exobench.errors import InputError
from exobench.files.output import write_text
from exobench.motion.population import USUAL_S, generated_person
from exobench.scenarios.build import build_simulation
from exobench.scenarios.folder import BASELINE, holding_folders
from exobench.scenarios.load import BUNDLED, load_scenario
from exobench.scenarios.schema import CATALOGUES, Scenario
from exobench.scenarios.template import commented
from exobench.sim.simulation import Simulation

_PROGRESS_TICKS = 10


def simulate(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    gui: bool = False,
) -> Simulation:
    """A run to step yourself: `with simulate("walk") as sim: while sim.step(): ...`.

    It is recorded in `out`, by default a new folder under `runs`. An earlier run there is
    replaced only with `overwrite`. `gui` opens the PyBullet window.
    """
    loaded = load_scenario(scenario, overrides)
    folder = None if out is None else Path(out)
    finish = partial(add_yardsticks, scenario=loaded)
    return build_simulation(loaded, folder, overwrite=overwrite, gui=gui, finish=finish)


@holding_folders()
def run(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    report: bool = True,
    gui: bool = False,
    progress: Callable[[float], None] | None = None,
    baseline: str | None = None,
) -> RunResult:
    """Run a scenario to its end and measure it. Arguments are as for `simulate`.

    `progress` is called with the fraction done. With `gui` the run is slowed to real time.
    `baseline` is "off", or a predictor's name: the run is then made again with the drives off, or
    with that predictor, and kept as the result's `baseline`. compare.html shows both.
    A run that fails a requirement or diverges is a result; bad input raises InputError.
    """
    scenarios = [load_scenario(scenario, overrides)]
    if baseline:
        change = {"actuator.enabled": False} if baseline == "off" else {"predictor.name": baseline}
        scenarios.append(load_scenario(scenarios[0], change))
    folders: list[Path] = []
    for each in scenarios:
        folder = folders[0] / BASELINE if folders else None if out is None else Path(out)
        shown = gui and not folders
        with build_simulation(each, folder, overwrite=overwrite, gui=shown) as simulation:
            for fraction in _played(simulation, real_time=shown):
                if progress:
                    progress((len(folders) + fraction) / len(scenarios))
        folders.append(simulation.folder)
    for folder in folders:
        if baseline == "off":
            copy_drives_off(folders[1], folder)
        else:
            add_drives_off(folder, scenarios[0])
    for folder, each in zip(folders, scenarios, strict=True):
        add_ideal_links(folder, each)
    results = [measure_run(folder, own=True) for folder in folders]
    if report:
        from exobench.analysis.report import write_report

        for result in results:
            write_report(result)
        if baseline:
            compare(results, folders[0] / "compare.html")
    return replace(results[0], baseline=results[1]) if baseline else results[0]


def _played(simulation: Simulation, *, real_time: bool) -> Iterator[float]:
    """Step a run to its end, and yield the fraction done now and then."""
    start = time.monotonic()
    while simulation.step(_PROGRESS_TICKS):
        yield simulation.time / simulation.duration
        if real_time:
            time.sleep(max(start + simulation.time - time.monotonic(), 0))


def report(run: str | Path | RunResult) -> Path:
    """Write report.html beside a stored run (a result, its folder or run.h5), also a killed one."""
    from exobench.analysis.report import write_report

    return write_report(run if isinstance(run, RunResult) else load_result(run))


def compare(runs: Sequence[str | Path | RunResult], out: str | Path = "compare.html") -> Path:
    """Write one page that puts runs (results or their folders) side by side."""
    from exobench.analysis.report import write_comparison

    if len(runs) < 2:
        raise InputError("A comparison needs at least two runs.")
    page = Path(out)
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The comparison is a web page, so {page} must end in .html.")
    results = [each if isinstance(each, RunResult) else load_result(each) for each in runs]
    page.parent.mkdir(parents=True, exist_ok=True)
    return write_comparison(results, page)


def init(
    path: str | Path = "scenario.toml", scenario: str | Path = "walk", *, person: int | None = None
) -> Path:
    """Write a copy of a scenario that explains every key. It never replaces a file.

    With `person`, the wearer is the generated person of that number, as in a study with people.
    """
    loaded = load_scenario(scenario)
    if person is not None:
        if loaded.plant.seated:
            raise InputError("Generated people walk. On the knee rig, set human.person instead.")
        wearer = generated_person(
            person, loaded.seed, loaded.duration_s or USUAL_S, level_only=loaded.plant.on_treadmill
        )
        loaded = load_scenario(loaded, {"human": None} | wearer)
    text = commented(loaded)
    if os.path.lexists(path):
        raise InputError(f"Cannot write {path}: File exists.")
    write_text(Path(path), text)
    return Path(path)


def available() -> dict[str, dict[str, str]]:
    """The bundled scenarios, predictors and controllers, each with a line about it."""
    listing = {
        "scenarios": {
            name: path.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
            for name, path in BUNDLED.items()
        }
    }
    for kind, catalogue in CATALOGUES.items():
        listing[f"{kind}s"] = {
            name: (inspect.getdoc(catalogue.find(name)) or "").partition("\n")[0]
            if name in catalogue.built_in
            else f"Installed plug-in: {entry.value}"
            for name, entry in catalogue.entries().items()
        }
    return listing
