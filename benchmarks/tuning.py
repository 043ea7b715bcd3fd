"""What tuning gains on real people, and what it costs.

Usage: python benchmarks/tuning.py FOLDER_OF_GAIT [gain|cost]
"""

import sys
import time
from pathlib import Path

import numpy as np

from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import read_series
from exobench.study.tune.on_recording import _split, tune

ZHA = {"embedding": 80, "neighbours": 10, "history": 300}
"""The untuned settings of Zha et al. (2021), Tables 1 and 2."""
PEOPLE = (
    "moore_start",
    "wang_walk_1.0",
    "fukuchi19_slow",
    "fukuchi42_slow",
    "vanderzee",
    "darmstadt_fast",
    "stanford_disturbed_a",
)
TIMED_RUNS = 10


def gain(folder: Path) -> bool:
    print("| Recording | Held out | Zha's untuned | Tuned | Our defaults |\n|---|---|---|---|---|")
    helped = 0
    for name in PEOPLE:
        series = read_series(folder / f"{name}.csv")
        result = tune(series, "takens", ZHA, workers=None)
        helped += result.helped
        defaults = tune(series, "takens", particles=2, iterations=1).overall.untuned
        figures = (result.overall.untuned, result.overall.tuned, defaults)
        print(f"| {name} | {result.held_out_on} |", *(f"{value:.2f} |" for value in figures))
    print(f"Tuning lowered the held-out error for {helped} of {len(PEOPLE)} people.")
    return helped >= 0.8 * len(PEOPLE)


def cost(folder: Path) -> bool:
    """Both paths use one core. A sample-by-sample run tries a candidate for every joint at once."""
    series = read_series(folder / "wang_walk_1.0.csv")
    tune(series, particles=2, iterations=1)  # Compiling is not timed.
    start = time.process_time()
    result = tune(series, "takens", ZHA)
    spent = time.process_time() - start
    seen, rng = _split(series, 0.2, 0.4)[0].series, np.random.default_rng(0)
    start = time.process_time()
    for _ in range(TIMED_RUNS):
        drawn = {joint: rng.choice(tried).tolist() for joint, tried in result.candidates.items()}
        settings = {key: {j: c[i] for j, c in drawn.items()} for i, key in enumerate(result.bounds)}
        forecast_series("takens", settings, seen, [0.2])
    count, timed = sum(map(len, result.candidates.values())), TIMED_RUNS * len(series.joints)
    slow = (time.process_time() - start) * count / timed
    print(
        f"One tune, with its held-out runs: {spent:.1f} CPU-seconds. Its {count} distinct"
        f" candidates sample by sample on the tuned part: {slow:.0f} CPU-seconds, estimated from"
        f" {timed} drawn at random. Ratio: {spent / slow:.3f} (at most 0.1)."
    )
    return spent <= slow / 10


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    parts = [part for part in (gain, cost) if part.__name__ in (sys.argv[2:] or ("gain", "cost"))]
    met = [part(Path(sys.argv[1])) for part in parts]
    sys.exit(not all(met))
