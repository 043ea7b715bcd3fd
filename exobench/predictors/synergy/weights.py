"""Weighing the experts by their recent error, and sizing the spread by the result's."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.predictors.synergy.window import AHEAD
from exobench.signals import Vector

EXPERTS = {"neighbours": 1.0, "regression": 0.3, "extrapolation": 0.3, "hold": 0.3}
"""Each with its weight at equal error."""
WITH_POPULATION = EXPERTS | {"population": 2.0}
PROBES = np.array([2, 5, 10, 20, 50])
"""The horizons at which forecasts are kept and scored."""
_KEPT = 64
_WEIGHT_STEPS = 20
_SPREAD_STEPS = 100
_SHARPNESS = 3
_CALIBRATION = 0.05
_MISSES = 0.05
_FLOOR = np.radians(0.02) ** 2
_PLACES = np.interp(range(AHEAD + 1), PROBES, range(len(PROBES)))
"""Where each step lies among the probes."""
_GROWTH = np.interp(range(AHEAD + 1), [0, PROBES[0], PROBES[-1], AHEAD], [0.3, 1, 1, 2])


class _Scores(NamedTuple):
    """By probe. The first three are rings of the latest forecasts."""

    rows: NDArray[np.int_]
    made: Vector
    """Each expert's angles, then the joint forecast."""
    spreads: Vector
    errors: Vector
    """Each expert's recent squared error."""
    shares: Vector
    variances: Vector
    """Of the joint forecast, by joint."""
    counts: Vector
    """How many errors each variance rests on."""
    widening: Vector
    """The logarithm of the factor that calibrates the spread."""


class ExpertWeights:
    """The experts' weights and the forecast's spread, both learnt from recent errors."""

    def __init__(self, priors: Mapping[str, float]) -> None:
        probes = len(PROBES)
        experts = len(priors)
        self._prior = np.array(list(priors.values()))
        self.shares = np.tile(self._prior / self._prior.sum(), (probes, 1))
        self._scores = _Scores(
            np.full(_KEPT, -_KEPT),
            np.zeros((_KEPT, probes, experts + 1, 6)),
            np.ones((_KEPT, probes, 6)),
            np.zeros((probes, experts)),
            self.shares,
            np.tile(np.radians(PROBES.clip(max=15)[:, None]) ** 2, 6),
            np.full((probes, 6), 10.0),
            np.zeros((probes, 6)),
        )
        self._usual_doubt: float | None = None

    def score(self, row: int, angles: Vector, offsets: Vector) -> None:
        """Compare the forecasts for a row with those of its joints that were measured."""
        _score(self._scores, self._prior, row, angles, offsets)

    def usual_variances(self, doubt: float) -> Vector:
        """By probe and joint, the recent squared error, scaled by how unusual the doubt is."""
        usual = self._usual_doubt or doubt
        self._usual_doubt = usual + (doubt - usual) / _SPREAD_STEPS
        return min(max(doubt / usual, 0.5), 9.0) * self._scores.variances

    def decide(self, row: int, now: Vector, changes: Vector, variances: Vector) -> Vector:
        """Angles and spreads, from the experts' changes of shape (experts, steps, joints)."""
        return _decide(self._scores, row, now, changes, variances)


@njit(cache=True, error_model="numpy")
def _score(scores: _Scores, prior: Vector, row: int, angles: Vector, offsets: Vector) -> None:
    rows, made, spreads, errors, shares, variances, counts, widening = scores
    experts = len(prior)
    recent = np.full(experts, _FLOOR)
    for probe, steps in enumerate(PROBES):
        slot = (row - steps) % _KEPT
        for joint in range(6):
            if rows[slot] != row - steps or offsets[joint] == np.inf:
                continue
            for expert in range(experts):
                square = (made[slot, probe, expert, joint] - angles[joint]) ** 2
                errors[probe, expert] += (square - errors[probe, expert]) / (6 * _WEIGHT_STEPS)
            miss = abs(made[slot, probe, experts, joint] - angles[joint])
            counts[probe, joint] = min(counts[probe, joint] + 1, _SPREAD_STEPS)
            variances[probe, joint] += (miss**2 - variances[probe, joint]) / counts[probe, joint]
            # Whatever the errors' distribution, this rests where the band misses as it says.
            change = _CALIBRATION * ((miss > 1.96 * spreads[slot, probe, joint]) - _MISSES)
            widening[probe, joint] = min(max(widening[probe, joint] + change, -1.0), 1.0)
        total = 0.0
        for expert in range(experts):
            # The shorter horizons count too, since they are the first to show a change.
            recent[expert] += errors[probe, expert] / steps**1.5
            shares[probe, expert] = prior[expert] / recent[expert] ** _SHARPNESS
            total += shares[probe, expert]
        for expert in range(experts):
            shares[probe, expert] /= total


@njit(cache=True, error_model="numpy")
def _decide(scores: _Scores, row: int, now: Vector, changes: Vector, variances: Vector) -> Vector:
    rows, made, spreads, _, shares, _, _, widening = scores
    experts = len(changes)
    slot = row % _KEPT
    result = np.zeros((2, AHEAD + 1, 6))
    rows[slot] = row
    for joint in range(6):
        spread = 0.0
        for probe in range(len(PROBES)):
            own = math.sqrt(variances[probe, joint] + _FLOOR)
            own *= math.exp(widening[probe, joint])
            spreads[slot, probe, joint] = spread = max(own, spread)
        for step in range(AHEAD + 1):
            low = min(int(_PLACES[step]), len(PROBES) - 2)
            far = _PLACES[step] - low
            angle = now[joint]
            for expert in range(experts):
                share = (1 - far) * shares[low, expert] + far * shares[low + 1, expert]
                angle += share * changes[expert, step, joint]
            spread = (1 - far) * spreads[slot, low, joint] + far * spreads[slot, low + 1, joint]
            result[0, step, joint] = angle
            result[1, step, joint] = _GROWTH[step] * spread
        for probe, step in enumerate(PROBES):
            made[slot, probe, experts, joint] = result[0, step, joint]
            for expert in range(experts):
                made[slot, probe, expert, joint] = now[joint] + changes[expert, step, joint]
    return result
