"""Estimated joint moments against inverse dynamics: python benchmarks/joint_moments.py DATA.

Each cell is the correlation, then the estimate's RMS over the measured one, over both legs.
The person who is scored is left out of the fit.
"""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from exobench.motion.fit_moments import fit_moments, folder_samples
from exobench.motion.moment_model import Coefficients, MomentModel
from exobench.motion.reading import read_recording
from exobench.motion.recording import Recording
from exobench.signals import JOINTS, Vector, moment_channel
from exobench.wearers.low_pass import low_passed

Columns = dict[str, Vector]
PARTS = ("hip", "knee", "ankle")
ADULTS = {"uhlrich": ("uhlrich_walk.csv", 86.0), "wang": ("wang_walk_moments.csv", 58.0)}
# The curves come without stride times, so these are assumed.
BOVI_STRIDES_S = {
    "very slow": 1.7,
    "slow": 1.3,
    "free": 1.1,
    "medium": 1.05,
    "fast": 0.92,
    "stairs up": 1.3,
    "stairs down": 1.2,
}


def score(
    times: Vector,
    columns: Columns,
    mass: float,
    fitted: Coefficients | None,
    part: str,
    inputs: Sequence[str],
) -> str:
    model = MomentModel(Recording(times, {name: columns[name] for name in inputs}), mass, fitted)
    cycle = model.cycle(times)
    joints = [f"{part}_{side}" for side in "rl"]
    estimate = np.concatenate([model.moment(joint, times, cycle) for joint in joints])
    measured = np.concatenate([columns[moment_channel(joint)] for joint in joints])
    ratio = np.linalg.norm(estimate) / np.linalg.norm(measured)
    return f"{np.corrcoef(estimate, measured)[0, 1]:.2f}, {ratio:.2f}"


def show(
    name: str,
    times: Vector,
    columns: Columns,
    mass: float,
    fitted: Coefficients | None,
    inputs: Sequence[str] = (),
) -> None:
    cells = (score(times, columns, mass, fitted, p, inputs or (f"{p}_r", f"{p}_l")) for p in PARTS)
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def filtered(times: Vector, columns: Columns) -> Columns:
    """With the moments low-passed at 6 Hz, as gait labs do."""

    def smooth(values: Vector) -> Vector:
        return low_passed(lambda at: np.interp(at, times, values)[:, None], times[-1], times)[0]

    return columns | {n: smooth(v)[:, 0] for n, v in columns.items() if "moment" in n}


def adult(
    name: str, recording: Recording, mass: float, fitted: Coefficients | None, start: float = 0.0
) -> None:
    rows = recording.stamps >= recording.stamps[0] + start
    times = recording.stamps[rows] - recording.stamps[rows][0]
    columns = {key: values[rows] for key, values in recording.columns.items()}
    show(f"{name}, moments as stored", times, columns, mass, fitted, (*JOINTS, "grf_r", "grf_l"))
    columns = filtered(times, columns)
    show(f"{name}, at 6 Hz", times, columns, mass, fitted, (*JOINTS, "grf_r", "grf_l"))
    show(f"{name}, at 6 Hz, without force", times, columns, mass, fitted, JOINTS)
    show(f"{name}, at 6 Hz, from that joint alone", times, columns, mass, fitted)


def bovi(path: Path, task: str, stride_s: float) -> None:
    with path.open(encoding="utf-8", newline="") as file:
        rows = [r for r in csv.DictReader(file) if (r["group"], r["task"]) == ("adult", task)]
    times = np.arange(0, 5 * stride_s, 0.01)
    columns = {}
    for joint in JOINTS:
        percent = 100 * ((times / stride_s + 0.5 * joint.endswith("l")) % 1)
        angle, moment = (
            np.interp(percent, range(101), [float(row[key]) for row in rows])
            for key in (joint[:-2], f"{joint[:-2]}_moment")
        )
        columns |= {joint: np.radians(angle), moment_channel(joint): moment}
    show(f"Bovi, {task}", times, columns, 1.0, None, JOINTS)


def main(data: Path) -> None:
    samples = folder_samples(data / "people")
    print("| | Hip | Knee | Ankle |\n|---|---|---|---|")
    for person, (file, mass) in ADULTS.items():
        fitted = fit_moments([each for each in samples if each.person != person])
        adult(person, read_recording(data / "people" / file, quiet=True), mass, fitted)
    moore = read_recording(data / "gait/moore_start.csv", quiet=True)
    original = np.genfromtxt(
        data / "formats/lab-csv/moore_start_original.csv", delimiter=",", names=True
    )
    for joint in JOINTS:
        side = "Left" if joint.endswith("l") else "Right"
        name = {"hip": "Hip", "knee": "Knee", "ankle": "AnklePlantar"}[joint[:-2]]
        sign = -1 if joint.startswith("ankle") else 1
        moore.columns[moment_channel(joint)] = sign * original[f"{side}{name}FlexionMoment"]
    adult("moore", moore, 79.4, None, start=15.0)
    for task, stride_s in BOVI_STRIDES_S.items():
        bovi(data / "population/bovi2011_curves.csv", task, stride_s)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
