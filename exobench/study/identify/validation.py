"""Setting a fitted plant against a log: its torque, and its motion in open loop."""

from dataclasses import dataclass

import numpy as np

from exobench.signals import Vector
from exobench.study.identify.fit import MachineFit
from exobench.study.identify.prediction import OpenLoopPaths, OpenLoopPlant, open_loop
from exobench.study.identify.regression import reversed_torque
from exobench.study.identify.result import LogRole, LogScore
from exobench.study.identify.straps import StrapProblem, strapped, wearer_motion
from exobench.study.identify.trial import RigTrial, r_squared, resampled, worst_joint

_POOR_R2 = {"fitted": 0.7, "test": 0.5, "held out": 0.5}
_POOR_JOINT_R2 = {"fitted": 0.5, "test": 0.0, "held out": 0.0}
_REVERSED = 0.25
"""Negating a reversed torque leaves less than this fraction of its squared error."""


@dataclass(frozen=True)
class LogComparison:
    """A log beside what the plant makes of it."""

    trial: RigTrial
    score: LogScore
    paths: OpenLoopPaths
    torque_times: Vector
    torques: Vector
    """Filtered: as logged, and as the motion implies it."""

    @property
    def complaint(self) -> str:
        """Why the plant does not describe this log. Empty if it does."""
        role = self.score.role
        joint, worst = worst_joint(*self.torques)
        found = _stated(self.score.torque_r2)
        if self.score.torque_r2 >= _POOR_R2[role]:
            if worst >= _POOR_JOINT_R2[role]:
                return ""
            found = f"{_stated(worst)} at {self.trial.log.joints[joint]}"
        where = "the last quarter of " * (role == "held out") + self.score.log
        return (
            f"The fit explains the torque in {where} badly: {found}. Did something push or hold"
            " the leg, or did it meet a stop? Check the units, and the signs of the angles."
        )


def _stated(r_squared: float) -> str:
    return f"R² is {r_squared:.2f}" if r_squared > 0 else "R² is below 0"


def compare_log(
    fit: MachineFit, plant: OpenLoopPlant, trial: RigTrial, role: LogRole, horizon: float
) -> LogComparison:
    """Nothing is fitted to the log here, but the wearer's clock and zero."""
    wearer = None
    if trial.log.worn.any():
        straps = np.array([plant.straps.stiffness_nm_per_rad, plant.straps.damping_nms_per_rad])
        problem = StrapProblem(fit.unknowns, fit.x, trial, free_body=False)
        clock = problem.clock(straps, problem.best_shift(straps))
        trial = strapped(trial, straps, clock)
        wearer = wearer_motion(trial, clock)
    times = trial.times[trial.coarse][trial.is_usable(trial.coarse)]
    torques = np.array(trial.torques(plant.machine))
    paths = open_loop(plant, trial, horizon, wearer)
    truth = resampled(trial.times[paths.starts] + horizon, trial.times, trial.angle)
    errors = np.degrees(paths.ends - truth)
    score = LogScore(
        str(trial.log.path),
        role,
        r_squared(*torques),
        float(np.sqrt(np.mean(errors**2))),
        dict(zip(trial.log.joints, np.sqrt(np.mean(errors**2, axis=0)).tolist(), strict=True)),
        float(np.degrees(np.sqrt(np.mean((truth - trial.angle[paths.starts]) ** 2)))),
    )
    return LogComparison(trial, score, paths, times, torques)


def refuse_reversed_log(comparison: LogComparison) -> None:
    """If a log that the plant does not describe has the opposite of the torque that it should."""
    logged, implied = comparison.torques
    errors = [np.sum((implied - sign * logged) ** 2, axis=0) for sign in (1, -1)]
    joints = np.array(comparison.trial.log.joints)[errors[1] < _REVERSED * errors[0]]
    if comparison.complaint and len(joints):
        raise reversed_torque([comparison.trial], joints.tolist())
