"""Fitted plants against logs of real hardware, each fitted on one log and tested on the others.

Usage: python benchmarks/identify_rigs.py DATA/rigs
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import butter, sosfiltfilt

import exobench
from exobench.plants.actuator import DriveFigures
from exobench.study.identify.base_scenario import split_overrides
from exobench.study.identify.dynamics import PlanarMachine
from exobench.study.identify.log import read_log
from exobench.study.identify.prediction import measured_states
from exobench.study.identify.trial import RigTrial, r_squared

HORIZON_STEPS = 250
DOUBLE = {"angle_unit": "rad", "sign.knee": -1}
for number, joint in enumerate(("hip_r", "knee_r"), 1):
    for kind, column in (("", "pos"), ("velocity_", "vel"), ("torque_", "tau")):
        DOUBLE[f"columns.{kind}{joint}"] = f"{column}_meas{number}"
SIMPLE = {"angle_unit": "rad", "columns.hip_r": "position"}


def fit_each(logs: list[Path], reading: dict, *, test: bool = True) -> None:
    changes = {f"human.read.{key}": value for key, value in reading.items()}
    scores = []
    for log in logs:
        others = [each for each in logs if each != log and test]
        with TemporaryDirectory() as folder:
            result = exobench.identify(log, changes, test=others, out=folder)
        own = [each for each in result.scores if each.role == ("test" if test else "fitted")]
        scores += own
        print(f"Fitted on {log.name}: {'fits' if result.passed else 'POOR FIT'}")
        for each in own:
            name = Path(each.log).name
            print(f"  {name}: R² {each.torque_r2:.3f}, {each.angle_rms_deg:.2f}°")
        for each in result.parameters:
            if (
                each.interval and each.certainty != "not determined" and log == logs[0]
            ) or each.part == "straps":
                print(f"    {each.part} {each.name} {each.value:.4g} {np.round(each.interval, 4)}")
    print(
        f"Median R² {median(each.torque_r2 for each in scores):.3f},"
        f" median error {median(each.angle_rms_deg for each in scores):.2f}°\n"
    )


class AuthorsModel:
    """The double pendulum of Wiebe et al. (2024), by its own equations. No URDF can hold it."""

    def __init__(self, file: Path) -> None:
        pairs = (line.split(":") for line in file.read_text().splitlines())
        self.p = {key: float(value) for key, value in pairs}

    def terms(self, q: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mass matrices and the other torques, for rows of angles in the authors' signs."""
        p = self.p
        couple = p["m2"] * p["l1"] * p["r2"]
        cos = couple * np.cos(q[:, 1])
        sin = couple * np.sin(q[:, 1])
        upper = p["I1"] + p["I2"] + p["m2"] * p["l1"] ** 2 + 2 * cos + (p["gr"] ** 2 + 1) * p["Ir"]
        cross = p["I2"] + cos - p["gr"] * p["Ir"]
        lower = np.full(len(q), p["I2"] + p["gr"] ** 2 * p["Ir"])
        weight = p["g"] * p["m2"] * p["r2"] * np.sin(q.sum(axis=1))
        first = p["g"] * (p["m1"] * p["r1"] + p["m2"] * p["l1"]) * np.sin(q[:, 0])
        first -= sin * v[:, 1] * (2 * v[:, 0] + v[:, 1])
        rest = np.column_stack([first + weight, weight + sin * v[:, 0] ** 2])
        rest += [p["b1"], p["b2"]] * v + [p["cf1"], p["cf2"]] * np.arctan(100 * v)
        return np.transpose([[upper, cross], [cross, lower]], (2, 0, 1)), rest

    def observer(self) -> PlanarMachine:
        """Nearly the same in our terms, which only serves to estimate the starting states."""
        p = self.p
        moments = [p["m1"] * p["r1"] + p["m2"] * p["l1"], p["m2"] * p["r2"]]
        return PlanarMachine(
            parent=np.array([-1, 0]),
            turns=np.array([[1.0, 0], [1, -1]]),
            origin=np.array([0, -1j * p["l1"]]),
            moment=-1j * np.array(moments),
            inertia=np.array([p["I1"] + p["m2"] * p["l1"] ** 2, p["I2"]]),
            rotor=np.full(2, p["gr"] ** 2 * p["Ir"]),
            viscous=np.array([p["b1"], p["b2"]]),
            coulomb=np.pi / 2 * np.array([p["cf1"], p["cf2"]]),
            scale=np.ones(2),
            delay=np.zeros(2),
        )

    def score(self, log: Path) -> tuple[float, float]:
        reading, _ = split_overrides({"human": {"read": DOUBLE}})
        trial = RigTrial.of(read_log(log, reading), DriveFigures(), 1e-3)
        signs = np.array([1, -1])
        q, v, a = trial.motion * signs
        mass, rest = self.terms(q, v)
        band = butter(4, 4, fs=1 / trial.coarse_step, output="sos")
        needed = sosfiltfilt(band, np.einsum("rab,rb->ra", mass, a) + rest, axis=0, padlen=100)
        starts = np.arange(100, len(trial.times) - HORIZON_STEPS, HORIZON_STEPS // 2)
        states = measured_states(self.observer(), trial, starts, 100)
        q, v = (each * signs for each in np.hsplit(states, 2))
        for step in range(HORIZON_STEPS):
            mass, rest = self.terms(q, v)
            torque = trial.logged[starts + step] * signs - rest
            v = v + 1e-3 * np.linalg.solve(mass, torque[..., None])[..., 0]
            q = q + 1e-3 * v
        error = np.degrees(q * signs - trial.angle[starts + HORIZON_STEPS])
        return r_squared(trial.filtered(trial.logged), needed * signs), np.sqrt(np.mean(error**2))


def main(rigs: Path) -> None:
    sines = [rigs / f"double_pendulum/trajectory_{number}.csv" for number in ("02", "01", "05")]
    fit_each(sines, DOUBLE)
    authors = AuthorsModel(rigs / "double_pendulum/model_parameters.yml")
    for log in sines:
        print("The authors' model on {}: R² {:.3f}, {:.2f}°".format(log.name, *authors.score(log)))
    simple = rigs / "simple_pendulum"
    fit_each([simple / "ddp.csv", simple / "direct_collocation.csv"], SIMPLE)
    fit_each([simple / "energy_shaping.csv"], SIMPLE, test=False)
    fit_each(sorted(rigs.glob("exo_h3/*.csv")), {})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
