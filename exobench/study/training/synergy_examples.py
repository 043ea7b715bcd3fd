"""The examples that the population network learns from: varied people, as `synergy` sees them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from exobench.predictors.synergy.experts import Neighbours
from exobench.predictors.synergy.features import PAST, features
from exobench.predictors.synergy.kernel import YOUNGEST, Kernel
from exobench.predictors.synergy.network import KNOTS, UNITS
from exobench.predictors.synergy.network_inputs import SHOWN_HISTORY, SHOWN_STEPS, network_inputs
from exobench.signals import Vector
from exobench.study.training.varied_motion import RecordedPerson, measured, measured_joints

_USUAL_STEPS = 420
_LONG_STEPS = 1200
"""Some motions are this long, so that the neighbours have much to draw on. Their end is used."""


class NetworkExamples(NamedTuple):
    """A row for each moment and leg. Changes have the shape (rows, KNOTS, 3), in UNITS."""

    inputs: NDArray[np.float16]
    neighbours: NDArray[np.float16]
    """The changes that the neighbours forecast."""
    changes: NDArray[np.float16]
    """Those that followed. NaN where a joint is not measured, or the motion has ended."""

    @classmethod
    def joined(cls, parts: Sequence["NetworkExamples"]) -> "NetworkExamples":
        """The rows of all the parts."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def person_examples(
    person: RecordedPerson, kernel: Kernel, count: int, random: Generator
) -> NetworkExamples:
    """At least `count` examples, from variations of one person's recordings."""
    parts = []
    while count > 0:
        steps = _LONG_STEPS if random.random() < 0.2 else _USUAL_STEPS
        angles, recorded = person.draw(steps, random)
        seen = recorded & measured_joints(random)
        if seen.any():
            parts.append(motion_examples(angles, *measured(angles, random), seen, kernel))
            count -= len(parts[-1].inputs)
    return NetworkExamples.joined(parts)


def motion_examples(
    angles: Vector, samples: Vector, rates: Vector, seen: NDArray[np.bool_], kernel: Kernel
) -> NetworkExamples:
    """Play a motion to the neighbours as `synergy` does, and describe every second step."""
    samples = samples * seen
    steps = len(samples)
    moments = features(samples[np.maximum(np.arange(steps)[:, None] - PAST, 0)])
    mirror = bool((seen[:3] == seen[3:]).all())
    neighbours = Neighbours(kernel)
    shown = np.zeros((steps, len(SHOWN_STEPS), 6))
    first = steps - _USUAL_STEPS if steps > _USUAL_STEPS + SHOWN_HISTORY else 0
    rows = []
    inputs = []
    forecasts = []
    for row in range(steps - 5):
        if (moment := row - YOUNGEST) >= 2:
            neighbours.learn(moment, moments[moment])
        if row % 2 or row < first - SHOWN_HISTORY:
            continue
        changes = neighbours.forecast(samples, row, moments[row], mirror)
        shown[row] = samples[row] + changes[SHOWN_STEPS]
        if row >= first:
            past = (samples[row::-1], rates[row::-1], shown[row::-1])
            inputs.append(network_inputs(*past, seen, row, neighbours.doubt))
            forecasts.append(changes[KNOTS])
            rows.append(row)
    future = np.vstack([np.where(seen, angles, np.nan), np.full((KNOTS[-1], 6), np.nan)])
    followed = future[np.array(rows)[:, None] + KNOTS] - samples[rows, None]
    useful = np.tile(seen.reshape(2, 3).any(axis=1), len(rows))
    tables = (np.concatenate(inputs), _by_leg(np.array(forecasts)), _by_leg(followed))
    return NetworkExamples(*(table[useful].astype(np.float16) for table in tables))


def _by_leg(changes: Vector) -> Vector:
    legs = (changes / UNITS).reshape(-1, len(KNOTS), 2, 3).swapaxes(1, 2)
    return legs.reshape(-1, len(KNOTS), 3)
