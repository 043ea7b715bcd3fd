"""The forecasts of `takens` over a whole, unbroken recording, for many settings at once.

Two things are shared. A window's distance follows from the one a sample earlier, whatever its
length, and candidates with the same embedding use the same distances. The last sample's
neighbours also bound this sample's, so that most windows are passed over after one comparison.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit

from exobench.predictors.stepwise import LONGEST_HORIZON, StepNumbers, piece_basis
from exobench.predictors.takens.analogy import GOOD_MATCH, NO_MATCH
from exobench.predictors.takens.neighbours import SMALLEST_DISTANCE
from exobench.signals import Vector


class TakensBatch:
    """Forecasts `horizon` seconds ahead, made at each sample from `first` on."""

    def __init__(self, period: float, horizon: float, smoothing: float, first: int) -> None:
        basis = piece_basis(smoothing, period)[0]
        step, half = math.floor(horizon / period), len(basis) // 2
        steps = np.arange(step + 1 - half, step + half + 1)
        self._steps = steps.clip(max=math.ceil(LONGEST_HORIZON / period))
        self._shares = basis @ (horizon / period - step) ** np.arange(basis.shape[1])
        self._first = first

    def forecasts(self, values: Vector, embedding: int, sizes: Sequence[tuple[int, int]]) -> Vector:
        """A row for each (neighbours, history) in `sizes`. Threads may call it at once."""
        counts, histories = np.array(sizes).T.copy()
        histories = histories.clip(max=len(values))
        padded = np.concatenate([np.zeros(histories.max() + embedding), values])
        sums = np.cumulative_sum([values, values**2], axis=1, include_initial=True)
        stop = np.arange(self._first, len(values)) + 1
        start = (stop - histories[:, None] - embedding).clip(min=0)
        mean, square = ((row[stop] - row[start]) / (stop - start) for row in sums)
        scales = np.sqrt((square - mean**2).clip(min=1e-18))
        return _forecasts(
            padded, self._first, embedding, counts, histories, scales, self._steps, self._shares
        )


@njit(cache=True, nogil=True, error_model="numpy")
def _forecasts(
    padded: Vector,
    first: int,
    embedding: int,
    counts: StepNumbers,
    histories: StepNumbers,
    scales: Vector,
    steps: StepNumbers,
    shares: Vector,
) -> Vector:
    """`totals[i]` is the squared distance to the window that ended `longest - i` samples ago."""
    candidates, samples = scales.shape
    longest = len(padded) - first - samples - embedding
    result, totals = np.empty((candidates, samples)), np.zeros(longest)
    # A window from `young` on is so recent that its future is known for only some of the steps.
    young, floor = longest - steps[-1] + 1, SMALLEST_DISTANCE**2
    room = steps[-1] + 1
    for count in counts:
        room = max(room, count + steps[-1] + 1)
    earlier = np.full((candidates, room), -1)
    places, keys = np.empty(room, np.int64), np.empty(room)
    for column in range(1 - embedding, samples):
        now = longest + embedding + first + column
        held, entering = padded[now], padded[now - longest : now]
        if column <= 0:
            # Before the recording there is only padding, which adds nothing.
            for i in range(longest if first + column >= 0 else 0):
                totals[i] += (entering[i] - held) ** 2
            if column < 0:
                continue
        else:
            left, leaving = padded[now - embedding], padded[now - embedding - longest :]
            for i in range(longest):
                totals[i] += (entering[i] - held) ** 2 - (leaving[i] - left) ** 2
        for row in range(candidates):
            count, found, worst = counts[row], 0, math.inf
            oldest = longest - max(min(first + column - embedding + 1, histories[row]), 0)
            if earlier[row, count - 1] >= 0:
                worst = floor
                for rank in range(count):
                    worst = max(worst, totals[earlier[row, rank]])
                worst *= 1 + 1e-12
            windows = totals[oldest:]
            for i in range(len(windows)):
                if windows[i] < worst and floor < worst:
                    key, is_old = max(windows[i], floor), oldest + i < young
                    found = min(found + 1, count) if is_old else found + 1
                    rank = found - 1
                    while rank and keys[rank - 1] > key:
                        keys[rank], places[rank] = keys[rank - 1], places[rank - 1]
                        rank -= 1
                    keys[rank], places[rank] = key, oldest + i
                    if is_old and found == count:
                        worst = keys[count - 1]
            old = 0
            for rank in range(found):
                keys[rank] = math.sqrt(embedding / keys[rank])
                if places[rank] < young:
                    earlier[row, old] = places[rank]
                    old += 1
            start = now - min(first + column, histories[row] + embedding - 1)
            angle = held
            for knot in range(len(steps)):
                total, move, used = 0.0, 0.0, 0
                for rank in range(found):
                    end = now - longest + places[rank] + steps[knot]
                    if end <= now and used < count:
                        total += keys[rank]
                        move += keys[rank] * (padded[max(end, start)] - held)
                        used += 1
                if used:
                    mismatch = used / (total * scales[row, column])
                    trust = min(max((NO_MATCH - mismatch) / (NO_MATCH - GOOD_MATCH), 0.0), 1.0)
                    angle += shares[knot] * trust * move / total
            result[row, column] = angle
    return result
