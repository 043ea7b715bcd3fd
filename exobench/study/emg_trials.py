"""Trials to train `gp-ssm` and `bpnn` on: runs of the knee rig, and recordings."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from exobench.analysis.reader import open_run
from exobench.errors import InputError, suggestion
from exobench.scenarios.build import build_simulation
from exobench.scenarios.load import load_scenario
from exobench.study.emg_training import RATE_HZ
from exobench.study.series import Series, read_series

PEOPLE = (1, 2, 3, 4, 5, 6)
FOLLOWING = {
    "predictor": {"name": "hold"},
    "controller.name": "transparent",
    "controller.inertia_share": 0,
}
"""As in the paper's trials, the exoskeleton carries its own weight and the wearer moves it."""


def rig_trial(
    person: int, seed: int, duration_s: float = 40, changes: Mapping[str, Any] = FOLLOWING
) -> Series:
    """A new run of knee-rig."""
    chosen = {"human.person": person, "seed": seed, "duration_s": duration_s, **changes}
    scenario = load_scenario("knee-rig", chosen)
    with TemporaryDirectory() as folder:
        with build_simulation(scenario, Path(folder), overwrite=False, gui=False) as simulation:
            while simulation.step():
                pass
        return replace(_from_run(Path(folder)), name=f"knee-rig, person {person}, seed {seed}")


def read_trial(path: Path, joint: str | None = None) -> Series:
    """A run's folder, its run.h5 or a recording. With `joint`, the other joints are left out."""
    run = path.is_dir() or path.suffix.lower() == ".h5"
    series = _from_run(path) if run else read_series(path, RATE_HZ)
    if joint is None:
        return series
    if joint not in series.joints:
        raise InputError(f"{path} has no joint {joint}. {suggestion(joint, series.joints)}")
    kept = {name: series.values[name] for name in (joint, *series.channels)}
    return replace(series, values=kept, joints=(joint,), angles=kept[joint][:, None])


def _from_run(path: Path) -> Series:
    """What the sensors measured, with the wearer's true angle."""
    with open_run(path) as run:
        names = [name for name in run.members("sensors") if name != "time"]
        if not names:
            raise InputError(f"{run.path} has no EMG or force. Train on runs of knee-rig.")
        if run.status != "complete":
            raise InputError(f"{run.path} is {run.status}, so it is nothing to learn from.")
        measured, true_times, angle = (
            np.concatenate(list(run.whole(name)))
            for name in ("sensors/time", "time", "human/angle")
        )
        times = np.arange(int(min(measured[-1], true_times[-1]) * RATE_HZ + 1e-6) + 1) / RATE_HZ
        latest = np.maximum(np.searchsorted(measured, times + 1e-9) - 1, 0)
        values = {run.joints[0]: np.interp(times, true_times, angle[:, 0])} | {
            name: np.concatenate(list(run.whole(f"sensors/{name}")))[latest] for name in names
        }
        angles = values[run.joints[0]][:, None]
        return Series(str(path), RATE_HZ, times, values, run.joints[:1], angles, generated=True)
