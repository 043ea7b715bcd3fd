"""RMS strap torque on knee-rig, with its 100 ms of delay on the angle: python knee_rig.py"""

from tempfile import TemporaryDirectory

import numpy as np

import exobench
from exobench.study.emg_trials import PEOPLE

NAMES = ("hold", "takens", "mrls", "bpnn", "gp-ssm")


def torque(name: str, person: int) -> float:
    chosen = {"predictor": {"name": name}, "human.person": person, "seed": person}
    with TemporaryDirectory() as folder:
        result = exobench.run("knee-rig", chosen, out=folder, report=False)
    return result.joints["knee_r"].strap_rms_nm


if __name__ == "__main__":
    print("| N·m |", " | ".join(map(str, PEOPLE)), "| Largest share of `hold` |")
    torques = {}
    for name in NAMES:
        torques[name] = np.array([torque(name, person) for person in PEOPLE])
        cells = " | ".join(f"{each:.2f}" for each in torques[name])
        print(f"| `{name}` | {cells} | {max(torques[name] / torques['hold']):.2f} |", flush=True)
