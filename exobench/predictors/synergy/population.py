"""The expert that knows other people: the population network, run on the window."""

import numpy as np
from numpy.typing import NDArray

from exobench.predictors.synergy.gyros import GyroHistory
from exobench.predictors.synergy.network import KNOTS, UNITS, PopulationNetwork, network_outputs
from exobench.predictors.synergy.network_inputs import (
    GYRO_HISTORY,
    HISTORY,
    SHOWN_HISTORY,
    SHOWN_STEPS,
    network_inputs,
)
from exobench.predictors.synergy.window import AHEAD, Window
from exobench.signals import Vector

_BEFORE = -np.arange(HISTORY)
_NO_RATES = np.full((GYRO_HISTORY, 6), np.nan)
_ERRORS_TO_SPREAD = 1.45
"""From the mean absolute error to a spread whose 1.96-fold holds 95 % of errors."""


def _spline_weights() -> Vector:
    """Each knot's weight at each step, in a cubic spline that comes to rest at the last knot.

    Its first two pieces are one cubic ("not a knot"). Importing SciPy's takes half a second.
    """
    knots = KNOTS / KNOTS[-1]
    steps = (np.arange(AHEAD + 1) / KNOTS[-1]).clip(max=1)
    starts = np.append(np.zeros(4), knots[2:-1])
    powers = np.append(np.arange(4), np.full(len(knots) - 3, 3))
    at_knots, at_steps = ((x[:, None] - starts).clip(min=0) ** powers for x in (knots, steps))
    last_slope = powers * (1 - starts) ** (powers - 1)
    return at_steps @ np.linalg.inv(np.vstack([at_knots, last_slope]))[:, :-1]


BETWEEN_KNOTS = _spline_weights()


class Population:
    """The neighbours' forecast, corrected or replaced by what the network expects of people."""

    def __init__(
        self, network: PopulationNetwork, window: Window, gyros: GyroHistory | None
    ) -> None:
        self._layers = network.layers
        self._window = window
        self._gyros = gyros
        self._shown = np.zeros((SHOWN_HISTORY, len(SHOWN_STEPS), 6))
        self._last_row = -AHEAD
        self._last_angles = np.zeros((AHEAD + 1, 6))
        self.spreads = np.zeros((AHEAD + 1, 6))
        """Of the last forecast, by step and joint."""

    def forecast(
        self, neighbours: Vector, doubt: float, seen: NDArray[np.bool_], age: int
    ) -> Vector:
        """Every joint's changes, from those of the neighbours and their doubt.

        `age` is the number of steps for which the joints that are `seen` have been measured.
        """
        newest = self._window.newest
        angles = self._window.rows(newest, _BEFORE)
        self._remember(newest, angles[0] + neighbours)
        rates = self._gyros.joint_rates(newest, angles) if self._gyros else _NO_RATES
        inputs = network_inputs(angles, rates, self._shown, seen, age, doubt)
        gain, offset, log_error = (
            np.concatenate(legs, axis=1) for legs in network_outputs(self._layers, inputs)
        )
        errors = UNITS * np.exp(np.minimum(log_error, 2))
        self.spreads = _ERRORS_TO_SPREAD * (BETWEEN_KNOTS @ errors)
        changes = BETWEEN_KNOTS @ gain * neighbours + BETWEEN_KNOTS @ (UNITS * offset)
        return np.asarray(changes * seen)

    def _remember(self, row: int, angles: Vector) -> None:
        """Keep the neighbours' forecast. A row that had none gets the rest of the one before."""
        passed = min(row - self._last_row, SHOWN_HISTORY)
        self._shown[passed:] = self._shown[: SHOWN_HISTORY - passed]
        for age in range(1, passed):
            self._shown[age] = self._last_angles[passed - age + SHOWN_STEPS]
        self._shown[0] = angles[SHOWN_STEPS]
        self._last_row = row
        self._last_angles = angles
