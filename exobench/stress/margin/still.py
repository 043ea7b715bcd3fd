"""A scenario whose wearer keeps still in one pose."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Motion, Vector
from exobench.stress.margin.ends import is_coupled
from exobench.stress.margin.limb import yielding_limb

_ROW_S = 0.02


def mean_pose(scenario: Scenario, motion: Motion) -> Vector:
    """The driven joints' mean angles over the run, as the wearer would hold them."""
    pose = motion.kinematics(_times(scenario, motion))[0].mean(axis=0)[_columns(scenario, motion)]
    limb = yielding_limb(scenario)
    return limb.resting_pose(pose) if limb else pose


@contextmanager
def keeping_still(
    scenario: Scenario,
    motion: Motion,
    pose: Vector,
    duration: float,
    tremor: Callable[[Vector], Vector] | None = None,
) -> Iterator[Scenario]:
    """The scenario on a temporary recording of `pose`, plus `tremor` at given times, in radians."""
    own = _times(scenario, motion)
    row_s = 1 / scenario.rates.physics_hz if tremor else _ROW_S
    times = np.arange(0, duration + 2 * _ROW_S, row_s)
    angles = np.tile(motion.kinematics(own)[0].mean(axis=0), (len(times), 1))
    angles[:, _columns(scenario, motion)] = pose + (tremor(times) if tremor else 0)
    channels = np.tile(np.nan_to_num(motion.channel_values(own)).mean(axis=0), (len(times), 1))
    with TemporaryDirectory() as folder:
        file = Path(folder, "still.csv")
        rows = np.column_stack([times, np.degrees(angles), channels])
        header = ",".join(("time", *(f"{j} (deg)" for j in motion.joints), *motion.channels))
        np.savetxt(file, rows, "%.9f", ",", header=header, comments="", encoding="utf-8")
        changes: dict[str, Any] = {
            "human.file": file,
            "human.read": {},
            "imu.mode": "angles",
            "duration_s": duration,
        }
        if is_coupled(scenario):  # The supervisor's ramp would drop the leg, and set it swinging.
            changes["safety.enabled"] = False
        if limb := yielding_limb(scenario):  # The same limb, but one that starts in balance.
            changes["wearer.strength"] = 1
            changes["wearer.stiffness_nm_per_rad"] = limb.stiffness
            changes["wearer.damping_nms_per_rad"] = limb.damping
        yield load_scenario(scenario, changes)


def _times(scenario: Scenario, motion: Motion) -> Vector:
    assert scenario.duration_s is not None
    return np.arange(0, min(scenario.duration_s, motion.duration), _ROW_S)


def _columns(scenario: Scenario, motion: Motion) -> list[int]:
    return [motion.joints.index(joint) for joint in scenario.plant.joints]
