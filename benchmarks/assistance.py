"""What sensor delay costs a worn device: python benchmarks/assistance.py SCENARIO FILE:KG...

Each recording runs for up to 20 s, and is scored from 8 s. The gain is the fraction of the
wearer's RMS effort that the device saves, against wearing nothing.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import exobench
from exobench.analysis.assistance import Assistance
from exobench.motion.reading import read_recording

CASES = ((0, "synergy"), (200, "synergy"), (200, "hold"))


def measure(scenario: str, file: str, mass: str, delay_ms: float, predictor: str) -> Assistance:
    overrides = {
        "human.file": file,
        "human.mass_kg": float(mass),
        "duration_s": min(read_recording(file, quiet=True).duration, 20),
        "settle_s": 8,
        "network.sensor.delay_ms": delay_ms,
        "predictor.name": predictor,
        "require": {},
    }
    with TemporaryDirectory() as folder:
        return exobench.run(scenario, overrides, out=folder, report=False).assistance


def main(scenario: str, *people: str) -> None:
    print("| Recording | Moments | No delay | 200 ms, synergy | 200 ms, hold |")
    print("|---|---|---|---|---|")
    for person in people:
        file, _, mass = person.rpartition(":")
        runs = [measure(scenario, file, mass, *case) for case in CASES]
        cells = [
            f"{100 * (1 - run.effort_fraction):.1f} %, {run.positive_power_w:.1f} W,"
            f" {run.timing_error_ms or 0:+.0f} ms"
            for run in runs
        ]
        source = "estimated" if runs[0].estimated_fraction else "recorded"
        print(f"| {Path(file).stem} | {source} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
