"""Trials to train `gp-ssm` and `bpnn` on: runs of the knee rig, and recordings."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from exobench.errors import InputError, suggestion
from exobench.motion.reading import ReadSettings
from exobench.scenarios.build import run_to_end
from exobench.scenarios.load import load_scenario
from exobench.study.series import Series, read_series
from exobench.study.training.emg import RATE_HZ
from exobench.wearers import seated

PEOPLE = tuple(range(1, len(seated.PEOPLE)))
"""Without person 0, the average one."""
FOLLOWING = {
    "predictor": {"name": "hold"},
    "controller.name": "transparent",
    "controller.inertia_share": 0,
    "reference.soft_start": False,
}
"""As in the paper's trials, the exoskeleton carries its own weight and the wearer moves it."""


def rig_trial(
    person: int, seed: int, duration_s: float = 40, changes: Mapping[str, Any] | None = None
) -> Series:
    """A new run of knee-rig, with any `changes` to its keys."""
    chosen = {"human.person": person, "seed": seed, "duration_s": duration_s, **FOLLOWING}
    scenario = load_scenario("knee-rig", {**chosen, **(changes or {})})
    with TemporaryDirectory() as folder:
        if run_to_end(scenario, Path(folder)):
            raise InputError(f"A trial of person {person} with seed {seed} diverged.")
        return replace(read_trial(Path(folder)), name=f"knee-rig, person {person}, seed {seed}")


def read_trial(
    path: Path, joint: str | None = None, settings: ReadSettings | None = None
) -> Series:
    """A run's folder, its run.h5 or a recording. With `joint`, the other joints are left out."""
    series = read_series(path, RATE_HZ, settings)
    if joint is None:
        return series
    if joint not in series.joints:
        raise InputError(f"{path} has no joint {joint}. {suggestion(joint, series.joints)}")
    kept = {name: series.values[name] for name in (joint, *series.channels)}
    return replace(series, values=kept, joints=(joint,), angles=kept[joint][:, None])
