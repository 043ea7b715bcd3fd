"""A forecast from the futures of the nearest neighbours, after Duan et al. (2017), section 3.1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.predictors.stepwise import StepNumbers
from exobench.predictors.takens.neighbours import nearest, pearson, search
from exobench.predictors.takens.newton import MARGIN
from exobench.signals import Vector

Curve = Callable[[StepNumbers], Vector]
"""Gives new rows of angle and any spread, at ascending steps."""

GOOD_MATCH = 0.5
NO_MATCH = 1.0
"""Mismatches, in standard deviations of the history, between which the forecast fades to hold."""
_FEEDBACK_REACH = 0.4
"""Seconds ahead after which the feedback stops growing: the paper's longest horizon."""
_NEXT = np.array([1])


def gaussian_weights(embedding: int, width: float) -> Vector:
    """The weights of a window's samples.

    Eq. 7, newest sample first.
    """
    return np.exp(-((np.arange(embedding) / width) ** 2) / 2)


@dataclass(frozen=True)
class Analogy:
    """How one joint's windows are compared and their futures averaged."""

    weights: Vector
    neighbours: int
    distance: str
    offset_correction: bool

    def curve(self, values: Vector, outage: NDArray[np.bool_]) -> Curve:
        """The continuation of evenly spaced values."""
        mismatches, observed = search(values, outage, self.weights, self.distance == "manhattan")
        ranks = pearson(values, outage, self.weights) if self.distance == "pearson" else mismatches
        return partial(
            continuation,
            values,
            ranks,
            mismatches,
            observed,
            self.neighbours,
            self.offset_correction,
        )


def feed_back(curve: Curve, earlier: Curve, values: Vector, period: float) -> Curve:
    """Add k − 1 times the one-step error of the `earlier` curve, made a sample ago (figure 3)."""
    error = values[-1] - earlier(_NEXT)[0, 0]
    low = values.min() - MARGIN
    high = values.max() + MARGIN
    most = _FEEDBACK_REACH / period - 1

    def corrected(steps: StepNumbers) -> Vector:
        rows = curve(steps)
        angle = rows[0] + error * np.maximum(np.minimum(steps - 1, most), 0)
        rows[0] = np.minimum(np.maximum(angle, low), high)
        return rows

    return corrected


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def continuation(
    values: Vector,
    distances: Vector,
    mismatches: Vector,
    observed: StepNumbers,
    count: int,
    offset_correction: bool,
    steps: StepNumbers,
) -> Vector:
    """Angle and spread by step, from inverse-distance weights (eq. 3 to 5, 8 and 9)."""
    held = values[-1]
    move = 0.0
    square = 0.0
    for index in range(len(values)):
        move += values[index] - held
        square += (values[index] - held) ** 2
    scale = math.sqrt(max(square / len(values) - (move / len(values)) ** 2, 1e-18))
    result = np.empty((2, len(steps)))
    weights = np.empty(count)
    ends = np.empty(0, np.int64)
    reach = 0
    trust = 0.0
    for column, step in enumerate(steps):
        # Steps ascend, so the same neighbours serve until one runs out of observed future.
        if column == 0 or step > reach:
            ends = nearest(distances, observed, step, count)
            reach = len(values)
            total = mismatch = 0.0
            for end in ends:
                reach = min(reach, observed[end])
                total += 1 / distances[end]
            for index, end in enumerate(ends):
                weights[index] = 1 / distances[end] / total
                mismatch += weights[index] * mismatches[end] / scale
            trust = (NO_MATCH - mismatch) / (NO_MATCH - GOOD_MATCH) if total else 0.0
            trust = min(max(trust, 0.0), 1.0)
        move = square = 0.0
        for index, end in enumerate(ends):
            future = values[max(end + step, 0)] - (values[end] if offset_correction else held)
            move += weights[index] * future
            square += weights[index] * future**2
        result[0, column] = held + trust * move
        result[1, column] = trust * math.sqrt(max(square - move**2, 0.0)) + (1 - trust) * scale
    return result
