"""Peak torque rate at heel strike on `treadmill`, by how a leg passes from swing to stance."""

import argparse
from tempfile import TemporaryDirectory

import numpy as np

import exobench
from exobench.analysis.reader import open_run

BEFORE_S, AFTER_S = 0.2, 0.1
WAYS = {
    "Switch on detection": {"blend": 0},
    "Ahead": {"blend": 0, "ahead": 150},
    "Ahead, gains alone": {"blend": 0, "ahead": 150, "handover": 0},
    "After detection (default)": {},
    "Ahead and after": {"ahead": 150},
}


def measure(changes: dict[str, object]) -> list[float]:
    """The mean over contacts of the peak rate in the landing leg and in both, and strap RMS."""
    with TemporaryDirectory() as folder:
        result = exobench.run("treadmill", changes, out=folder, report=False)
        with open_run(folder) as run:
            rate = abs(np.diff(run.read("exo/torque", slice(0, run.rows)), axis=0)) * run.rate
            peaks = []
            for time, name in run.gait_events("ground/events"):
                if name.startswith("ic") and run.settle <= time < run.end - AFTER_S:
                    first, last = (round(t * run.rate) for t in (time - BEFORE_S, time + AFTER_S))
                    peak = rate[first:last].max(axis=0)
                    landing = [joint[-1] == name[-1] for joint in run.joints]
                    peaks.append([peak[landing].max(), peak.max()])
    straps = np.array([joint.strap_rms_nm for joint in result.joints.values()], float)
    return [*np.mean(peaks, axis=0), straps.mean(), result.safety_events]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--predictor", default="ppca-mhe")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print("| Way | Landing leg (N·m/s) | Both legs (N·m/s) | Strap RMS (N·m) | Safety events |")
    for way, times in WAYS.items():
        changes = {"predictor.name": options.predictor, "duration_s": 10, "settle_s": 5}
        changes["reference.soft_start"] = False
        changes |= {f"controller.stance_{name}_ms": value for name, value in times.items()}
        rows = np.array([measure(changes | {"seed": seed}) for seed in range(options.seeds)])
        landing, both = (f"{r.mean():.0f} ({r.min():.0f}–{r.max():.0f})" for r in rows.T[:2])
        print(f"| {way} | {landing} | {both} | {rows[:, 2].mean():.1f} | {rows[:, 3].sum():.0f} |")
