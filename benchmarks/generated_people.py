"""`synergy`'s 200 ms error on generated and real people: python generated_people.py DATA [SEED...]

A person's error is the RMSE at 50 Hz with no link, as the mean of their hips and knees. The samples
of all their recordings are pooled. Each seed gives 30 generated people, who move for 30 s.
"""

import csv
import logging
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from exobench import load_scenario
from exobench.motion.population import generated_people
from exobench.signals import Vector
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import Series, generated_series, read_series

HORIZON_S = 0.2
TEST_ONLY_WALKERS = ("darmstadt", "stanford")
HEADER = "| People | Count | Whole run | After settling | Over samples |"


def misses(series: Series) -> Vector:
    """Errors in degrees, of shape (2, samples, 4): all, and those after settling. Else NaN."""
    forecast = forecast_series("synergy", {"population": True}, series, [HORIZON_S])
    error = forecast.angle[0] - series.ahead(HORIZON_S)
    found = np.full((2, len(error), 4), np.nan)
    for column, joint in enumerate(("hip_r", "knee_r", "hip_l", "knee_l")):
        if joint in series.joints:
            found[:, :, column] = np.degrees(error[:, series.joints.index(joint)])
    found[1, series.elapsed < series.settle_s] = np.nan
    return found


def generated(seed: int, count: int = 30) -> list[Vector]:
    people = generated_people(count, seed, 30.0).values()
    quiet = {"seed": seed, "imu.noise_deg": 0}
    return [
        misses(generated_series(load_scenario("walk", each | quiet), 50, 30)) for each in people
    ]


def recorded(people: Iterable[Iterable[Path]]) -> list[Vector]:
    """The errors of those who have a hip and a knee."""
    found = []
    for files in people:
        trials = [read_series(file) for file in files]
        trials = [each for each in trials if {"hip", "knee"} <= {j[:-2] for j in each.joints}]
        if trials:
            found.append(np.concatenate([misses(each) for each in trials], axis=1))
    return found


def listed(data: Path, may_fit: str) -> list[list[Path]]:
    """Each person's files."""
    people = defaultdict(list)
    with (data / "people/index.csv").open(encoding="utf-8", newline="") as index:
        for row in csv.DictReader(index):
            if row["may_fit"] == may_fit:
                people[row["person"]].append(data / "people" / row["file"])
    return list(people.values())


def figures(people: Sequence[Vector]) -> Vector:
    """Median and 90th percentile (columns) for the three columns of HEADER (rows).

    Over samples, it is of the absolute error in the whole run, and each person weighs the same.
    """
    present = [each[..., np.isfinite(each[0]).any(axis=0)] for each in people]
    rmse = np.array([np.sqrt(np.nanmean(each**2, axis=1)).mean(axis=1) for each in present])
    sizes = [np.abs(each[0][np.isfinite(each[0])]) for each in people]
    weights = np.concatenate([np.full(len(each), 1 / len(each)) for each in sizes])
    samples = np.percentile(np.concatenate(sizes), [50, 90], weights=weights, method="inverted_cdf")
    return np.vstack([np.percentile(rmse, [50, 90], axis=0).T, samples])


def show(name: str, people: Sequence[Vector], against: Sequence[Vector] = ()) -> None:
    ours = figures(people)
    cells = [f"{median:.2f} / {high:.2f}" for median, high in ours]
    if against:
        ratios = ours / figures(against)
        cells = [f"{cell} ({a:.2f} / {b:.2f})" for cell, (a, b) in zip(cells, ratios, strict=True)]
    print(f"| {name} | {len(people)} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    data = Path(sys.argv[1])
    held_out = recorded(listed(data, "no"))
    walkers = recorded(sorted((data / "gait").glob(f"{name}_*.csv")) for name in TEST_ONLY_WALKERS)
    print("Median / 90th percentile in degrees (as a ratio to the first row)", HEADER, sep="\n")
    show("Real, not fitted to", held_out)
    show("The same, and the test-only walkers of `gait`", held_out + walkers)
    show("Real, may be fitted to", recorded(listed(data, "yes")))
    for seed in map(int, sys.argv[2:] or "012"):
        show(f"Generated, seed {seed}", generated(seed), held_out)
