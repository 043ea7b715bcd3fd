"""The time of a predictor's update (one sample in, one forecast out), against scikit-learn.

The baseline refits a brute-force neighbour search on 360 windows of 20 samples, and queries it.
"""

import argparse
import time
from pkgutil import resolve_name

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.neighbors import NearestNeighbors

from exobench import PredictorSetup, Sample
from exobench.predictors import BUILT_IN, FOR_GAIT
from exobench.signals import JOINTS, Vector

PERIOD, HORIZON, WARM_UP, BLOCK = 0.02, 0.2, 500, 100


def gait(count: int) -> Vector:
    """Six noisy joints with a wandering cadence, the legs half a stride apart."""
    random = np.random.default_rng(0)
    times = np.arange(count)[:, None] * PERIOD
    phase = 5.6 * times + 0.4 * np.sin(0.7 * times) + np.add.outer([0, np.pi], range(3)).ravel()
    noise = random.normal(0, np.radians(0.1), phase.shape)
    return 0.2 + 0.4 * np.sin(phase) + 0.15 * np.sin(2 * phase) + noise


class Updates:
    """Times a predictor that sees all six joints and forecasts `joints`."""

    def __init__(self, name: str, joints: tuple[str, ...], angles: Vector) -> None:
        kind = resolve_name(BUILT_IN[name])
        settings = kind.Settings(**kind.recommended)
        self._predictor = kind(PredictorSetup(joints, JOINTS, PERIOD), settings)
        self._angles = angles

    def __call__(self, index: int) -> float:
        values = dict(zip(JOINTS, self._angles[index].tolist(), strict=True))
        sample = Sample(index * PERIOD, values)
        start = time.perf_counter()
        self._predictor.observe(sample)
        self._predictor.forecast(sample.time + HORIZON)
        return time.perf_counter() - start


def refit(angles: Vector, index: int) -> float:
    windows = sliding_window_view(angles[index - 379 : index + 1, 1], 20).copy()
    start = time.perf_counter()
    NearestNeighbors(n_neighbors=5, algorithm="brute").fit(windows[:-1]).kneighbors(windows[-1:])
    return time.perf_counter() - start


def measure(name: str, count: int) -> str:
    angles = gait(WARM_UP + count)
    one, six = Updates(name, ("knee_r",), angles), Updates(name, JOINTS, angles)
    for index in range(WARM_UP):
        one(index)
        six(index)
    ones, sixes, refits = [], [], []
    # Blocks alternate, so that a change in the machine's speed meets all three.
    for first in range(WARM_UP, len(angles), BLOCK):
        block = range(first, min(first + BLOCK, len(angles)))
        ones += [one(index) for index in block]
        sixes += [six(index) for index in block]
        refits += [refit(angles, index) for index in block]
    ours, theirs, tail = np.median(ones), np.median(refits), np.percentile(sixes, 99)
    return (
        f"{name}: one joint {ours * 1e6:.0f} µs, scikit-learn {theirs * 1e6:.0f} µs "
        f"({theirs / ours:.1f} times); six joints {np.median(sixes) * 1e6:.0f} µs, "
        f"99th percentile {tail * 1e6:.0f} µs ({tail / PERIOD:.1%} of the period)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["gwoc-kc-nhgo"], help="built-in predictors")
    parser.add_argument("--samples", type=int, default=3000)
    options = parser.parse_args()
    if unknown := set(options.names) - set(FOR_GAIT):
        parser.error(f"cannot time {', '.join(sorted(unknown))}")
    for name in options.names:
        print(measure(name, options.samples))
