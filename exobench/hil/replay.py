"""Running a recorded bench run again, as fast as the machine allows."""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from exobench.analysis.drives_off import add_yardsticks
from exobench.analysis.result import RunResult
from exobench.errors import InputError
from exobench.files.limits import LARGEST_SETTINGS_BYTES
from exobench.files.text import read_text
from exobench.hil.outcome import conclude
from exobench.hil.recording import BenchRecording
from exobench.hil.session import Session, for_bench
from exobench.plants.urdf_file import is_xacro
from exobench.scenarios.folder import holding_folders
from exobench.scenarios.load import load_scenario
from exobench.scenarios.origin import flattened
from exobench.scenarios.schema import CATALOGUES, Scenario
from exobench.sim.run_file import RunFile


@holding_folders()
def replay(
    run: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Callable[[float], None] | None = None,
) -> RunResult:
    """Decode a bench run's bytes again, and feed them to the same ticks.

    A plug-in is imported only if `overrides` names it, never on the word of the folder. A
    recording in which a device failed is replayed and kept, and then raises DeviceError.
    """
    run = Path(run)
    folder = None if out is None else Path(out)
    recording = BenchRecording(run)
    if folder and folder.resolve() == run.resolve():
        raise InputError(f"The replay would replace {run} itself. Choose another --out.")
    scenario = _scenario(run, recording, overrides or {})
    pose = recording.start.pose
    if missing := [joint for joint in scenario.plant.joints if joint not in pose]:
        raise InputError(f"The plant needs {' and '.join(missing)}, which {run} did not measure.")
    folder = _play(recording, scenario, folder, overwrite=overwrite, progress=progress)
    return judged(folder, scenario, recording, report=report)


def judged(
    folder: Path, scenario: Scenario, recording: BenchRecording, *, report: bool
) -> RunResult:
    """The result of a bench run or a replay. Its drives-off run is a replay of `recording`."""

    def record(drives_off: Scenario, scratch: Path) -> None:
        # These decide which samples make up the measured motion.
        kept = {key: getattr(scenario, key) for key in ("hil", "imu", "rates", "reference")}
        copies = recording.own_files(scenario.to_dict()["hil"])
        _play(recording, load_scenario(drives_off.model_copy(update=kept), copies), scratch)

    add_yardsticks(folder, scenario, record)
    return conclude(folder, report)


def _play(
    recording: BenchRecording,
    scenario: Scenario,
    out: Path | None,
    *,
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Path:
    start = recording.start
    arrivals = recording.arrivals(len(scenario.hil.ports))
    waiting = next(arrivals, None)
    session = Session(scenario, start, out, overwrite=overwrite, replayed=True, sink=RunFile)
    with session.simulation as simulation:
        session.begin(start)
        ticks = recording.ticks()
        for tick, taken in enumerate(ticks):
            while waiting and waiting[0] <= session.due_ns:
                session.take(*waiting)
                waiting = next(arrivals, None)
            running = session.step()
            session.end_tick(taken)
            if not running:
                break
            if progress and tick % 50 == 0:
                progress(simulation.time / simulation.duration)
        while waiting and waiting[0] <= session.due_ns:
            if waiting[1].reader_failed:  # It was found after the last tick.
                session.take(*waiting)
            waiting = next(arrivals, None)
        simulation.stop("The recording ends there.")
        # A replay that is cut short may end in an outage that the recorded run came through.
        if next(ticks, None) is None or session.ports.reader_failure:
            session.end()
    return simulation.folder


def _scenario(run: Path, recording: BenchRecording, overrides: Mapping[str, Any]) -> Scenario:
    path = run / "scenario.toml"
    try:
        table = tomllib.loads(read_text(path, LARGEST_SETTINGS_BYTES))
        names = {kind: str(table[kind]["name"]) for kind in ("predictor", "controller")}
        for label, sensor in table.get("sensors", {}).items():
            names[f"sensors.{label}"] = str(sensor.get("name", label))
        control_hz = table["rates"]["control_hz"]
        own = recording.own_files(table["hil"])
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged, or is not a bench run's.") from error
    named = dict(flattened(overrides))
    for key, name in names.items():
        kind = key.partition(".")[0].removesuffix("s")
        if f"{key}.name" not in named and name not in CATALOGUES[kind].built_in:
            raise InputError(
                f"This run used the {kind} {name!r}, and replay runs no code that a folder names."
                f" If you trust it, name it yourself with --set {key}.name=..."
            )
    # Only an emulator reads human.file, and it may be gone by now.
    scenario = load_scenario(path, {"human.file": None, "human.read": {}, **own, **overrides})
    if "plant.urdf" not in named and scenario.plant.urdf and is_xacro(scenario.plant.urdf):
        raise InputError(
            f"This run used {scenario.plant.urdf}. A xacro file's expressions are code, and replay"
            " runs no code that a folder names. If you trust it, name it with --set plant.urdf=..."
        )
    if scenario.rates.control_hz != control_hz:
        raise InputError(f"A replay keeps the recorded ticks: rates.control_hz is {control_hz}.")
    return for_bench(scenario)
