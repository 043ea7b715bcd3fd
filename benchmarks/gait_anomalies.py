"""When `mrls` raises its anomaly flag: python gait_anomalies.py FILE.csv ..."""

import sys
from math import isfinite
from pathlib import Path

import numpy as np

from exobench import PredictorSetup, Sample
from exobench.motion.human import HumanSettings, build_motion
from exobench.predictors.mrls import Mrls
from exobench.signals import JOINTS
from exobench.study.series import read_series

STUMBLE = [{"action": "walk", "duration_s": 15}, {"action": "stumble", "duration_s": 3}]


def alarms(times: np.ndarray, angles: np.ndarray, joints: tuple[str, ...]) -> str:
    """When the flag rose after a second without it, and the largest `parameter_change`."""
    predictor, starts, last, peak = Mrls(PredictorSetup(joints, JOINTS, 0.02)), [], -1.0, 0.0
    for time, row in zip(times.tolist(), angles.tolist(), strict=True):
        pairs = zip(JOINTS, row, strict=True)
        predictor.observe(Sample(time, {joint: angle for joint, angle in pairs if isfinite(angle)}))
        told = predictor.indicators()
        peak = max(peak, told.get("parameter_change", 0))
        if told.get("anomaly"):
            starts += [f"{time:.1f}"] * (time - last > 1)
            last = time
    return f"{', '.join(starts) or 'none'} ({peak:.1f})"


def row(name: str, times: np.ndarray, angles: np.ndarray) -> None:
    cells = [alarms(times, angles, joints) for joints in (JOINTS, JOINTS[:2])]
    print(f"| {name} | {times[-1]:.0f} |", " | ".join(cells), "|")


if __name__ == "__main__":
    print("| Motion | Seconds | Six joints | Right hip and knee |\n|---|---|---|---|")
    times, random = np.arange(0, 25, 0.02), np.random.default_rng(0)
    angles = build_motion(HumanSettings(protocol=STUMBLE), random).kinematics(times)[0]
    for noise in (0, 0.1, 0.3):
        noisy = angles + random.normal(0, np.radians(noise), angles.shape)
        row(f"generated stumble, {noise}° of noise", times, noisy)
    for path in map(Path, sys.argv[1:]):
        series = read_series(path)
        row(path.stem, series.elapsed, np.column_stack([series.values[joint] for joint in JOINTS]))
