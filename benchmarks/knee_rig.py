"""RMS strap torque on knee-rig, with the angle 100 ms late, and then later: python knee_rig.py"""

from tempfile import TemporaryDirectory

import numpy as np

import exobench
from exobench.study.training.emg_trials import PEOPLE

NAMES = ("hold", "takens", "mrls", "bpnn", "gp-ssm", "synergy")
CASES = [(name, 100) for name in NAMES] + [("hold", 200), ("gp-ssm", 200)]
PLAIN = {"controller.trust": False, "reference.soft_start": False}
"""The leg follows the forecast alone, so that predictors can be compared."""


def torque(name: str, person: int, delay_ms: float) -> float:
    chosen = {"predictor": {"name": name}, "human.person": person, "seed": person}
    chosen["network.sensor.delay_ms"] = delay_ms
    with TemporaryDirectory() as folder:
        result = exobench.run("knee-rig", PLAIN | chosen, out=folder, report=False)
    return result.joints["knee_r"].strap_rms_nm


if __name__ == "__main__":
    print("| N·m |", " | ".join(map(str, PEOPLE)), "| Largest ratio to `hold` |")
    torques = {}
    for name, delay in CASES:
        found = torques[name, delay] = np.array([torque(name, each, delay) for each in PEOPLE])
        cells = " | ".join(f"{each:.2f}" for each in found)
        share = max(found / torques["hold", delay])
        print(f"| `{name}`, {delay} ms | {cells} | {share:.2f} |", flush=True)
