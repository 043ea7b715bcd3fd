"""The CPU time of `hold` with `pd` over that of the same loop in Jiminy.

Jiminy is no dependency, and needs an older NumPy. Give it an environment of its own:

python -m venv ../jiminy && ../jiminy/bin/pip install jiminy_py==1.8.12
python benchmarks/against_jiminy.py ../jiminy/bin/python
"""

import argparse
import statistics
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

import exobench
from exobench.scenarios.schema import Scenario

# What Jiminy's loop has not got is switched off, so that both legs make the same motion.
SCENARIO = {
    "name": "leg",
    "settle_s": 2,
    "predictor": {"name": "hold"},
    "controller": {"name": "pd"},
    "reference": {"blend_ms": 0},
    "safety": {"enabled": False},
    "network": {"sensor": {"delay_ms": 200}, "feedback": {"delay_ms": 2}},
}


def ours(folder: Path, seconds: float) -> float:
    """Building, running, writing run.h5 and the metrics; not imports or the report."""
    start = time.process_time()
    scenario = Scenario.model_validate(SCENARIO | {"duration_s": seconds})
    exobench.run(scenario, out=folder, overwrite=True, report=False)
    return time.process_time() - start


def theirs(worker: "subprocess.Popen[str]", case: str) -> float:
    """One run of jiminy_leg.py."""
    assert worker.stdout
    print(case, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter that has Jiminy")
    parser.add_argument("--pairs", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=90)
    options = parser.parse_args()
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        ours(folder / "run", options.seconds)
        with h5py.File(folder / "run/run.h5") as run:
            wearer = np.stack([run["human/angle"][:], run["human/velocity"][:]], axis=1)
            angle = run["exo/angle"][:]
        np.save(folder / "wearer.npy", wearer)
        command = [options.python, str(Path(__file__).with_name("jiminy_leg.py")), temporary]
        pipes = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipes, stdout=pipes, text=True) as worker:
            rounds = [
                (
                    ours(folder / "run", options.seconds),
                    theirs(worker, "free"),
                    theirs(worker, "strapped"),
                )
                for _ in range(options.pairs)
            ]
        apart = np.degrees(np.load(folder / "angle.npy")[: len(angle) // 2] - angle[::2])
    print(f"The two strapped legs are {np.sqrt(np.mean(apart**2)):.2f}° RMS apart.")
    for column, label in ((2, "strapped to the wearer"), (1, "without straps")):
        ratios = [each[0] / each[column] for each in rounds]
        spread = f"{min(ratios):.1f} to {max(ratios):.1f}"
        print(f"over Jiminy's leg {label}: {statistics.median(ratios):.1f} ({spread})")
