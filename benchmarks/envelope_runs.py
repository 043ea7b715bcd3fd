"""The runs that an envelope takes against a full grid, and how well the two agree.

Both use the same points, seeds and rule, and the grid too leaves a point at its first failure.
Pass probabilities are synthetic. With --walk FOLDER, simulations are run and kept there.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from scipy.special import expit

from exobench import load_scenario
from exobench.stress.envelope.axis import DELAY, LOSS, Axis
from exobench.stress.envelope.folder import open_envelope
from exobench.stress.envelope.search import GridRun, Mask, SearchedGrid, search, seeds_needed
from exobench.stress.envelope.trials import Trials
from exobench.stress.workers.runner import open_runner

Run = Callable[[Sequence[GridRun]], Mapping[GridRun, bool]]
REPEATS = 20
PROBABILITY, CONFIDENCE = 0.9, 0.95
WALK = {
    "predictor.name": "takens",
    "duration_s": 8,
    "settle_s": 4,
    "require.max_strap_rms_nm": 12,
}


def compare(shape: tuple[int, int], seeds: int, run: Run) -> tuple[SearchedGrid, int, Mask]:
    """What the search found, then the runs of the grid and the points that it puts inside."""
    found = search(shape, seeds, run)
    inside, runs = np.ones(shape, bool), 0
    for seed in range(seeds):
        batch = [((i, j), seed) for i, j in np.argwhere(inside).tolist()]
        runs += len(batch)
        for (cell, _), passed in run(batch).items():
            inside[cell] = passed
    return found, runs, inside


def count_runs(found: SearchedGrid) -> tuple[int, int, int]:
    """All runs, those that failed, and those whose predictor saw the samples of an earlier one.

    Samples are the same where only the delay, which is the first axis, differs.
    """
    runs = [(j, *trial) for (_, j), trials in found.trials.items() for trial in trials.items()]
    failed = sum(not passed for *_, passed in runs)
    return len(runs), failed, len(runs) - len({(loss, seed) for loss, seed, _ in runs})


def synthetic() -> None:
    x, y = np.meshgrid(Axis.parse(DELAY).values, Axis.parse(LOSS).values, indexing="ij")
    slope = expit((480 - 400 * y - x) / 10)
    truths = {
        "slope": slope,
        "soft slope": expit((520 - 400 * y - x) / 30),
        "slope with a hole": slope * ~((abs(x - 125) <= 25) & (abs(y - 0.25) < 0.1)),
        "small": expit((170 - 200 * y - x) / 10),
    }
    seeds = seeds_needed(PROBABILITY, CONFIDENCE, x.size)
    print(f"{x.size} points, {seeds} seeds, means of {REPEATS} repeats")
    for (name, truth), shared in product(truths.items(), (True, False)):
        rows = []
        for repeat in range(REPEATS):
            # The two extremes: a seed is equally unlucky at all points, or unrelated at each.
            luck = np.random.default_rng(repeat).random(seeds if shared else (*x.shape, seeds))
            passes = luck < truth[..., None]
            found, full, reference = compare(
                truth.shape, seeds, lambda batch, p=passes: {t: bool(p[t[0]][t[1]]) for t in batch}
            )
            wrong = (truth[found.inside] < PROBABILITY).any()
            rows.append((*count_runs(found), full, (found.inside != reference).sum(), wrong))
        ours, failed, repeated, full, differ, wrong = np.mean(rows, axis=0)
        print(
            f"{name}, {'shared' if shared else 'unrelated'} luck:"
            f" {ours:.0f} runs against {full:.0f} ({ours / full:.0%}); {differ:.1f} points"
            f" differ; a point below {PROBABILITY} was inside in {wrong:.0%} of repeats;"
            f" {failed / ours:.0%} of the runs failed, and {repeated / ours:.0%} repeated samples"
        )


def walk(folder: Path, workers: int | None) -> None:
    """A coarser grid and a weaker claim than the defaults, to make the full grid affordable."""
    scenario = load_scenario("walk", WALK)
    x, y = Axis.parse("network.sensor.delay_ms=0:500:50"), Axis.parse(LOSS)
    shape, name = (len(x.values), len(y.values)), scenario.predictor.name
    seeds = seeds_needed(0.5, 0.9, shape[0] * shape[1])
    with (
        open_runner(workers) as runner,
        open_envelope(folder, (x.key, y.key), {"scenario": scenario}, overwrite=False) as runs,
    ):
        trials = Trials(name, scenario, (x, y), runner, runs)
        found, full, reference = compare(shape, seeds, trials.run)
    ours = count_runs(found)[0]
    inside = found.inside
    print(
        f"walk, {inside.size} points, {seeds} seeds: {ours} runs against {full}"
        f" ({ours / full:.0%}); {inside.sum()} points inside, {(inside != reference).sum()} differ"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--walk", type=Path, metavar="FOLDER")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if arguments.walk:
        walk(arguments.walk, arguments.workers)
    else:
        synthetic()
