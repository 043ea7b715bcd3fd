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
_STEPS = np.arange(AHEAD + 1)
_NO_RATES = np.full((GYRO_HISTORY, 6), np.nan)
_ERRORS_TO_SPREAD = 1.45
"""From the mean absolute error to a spread whose 1.96-fold holds 95 % of errors."""


class Population:
    """The neighbours' forecast, corrected or replaced by what the network expects of people."""

    def __init__(
        self, network: PopulationNetwork, window: Window, gyros: GyroHistory | None
    ) -> None:
        from scipy.interpolate import CubicSpline

        self._layers = network.layers
        self._window = window
        self._gyros = gyros
        spline = CubicSpline(KNOTS, np.eye(len(KNOTS)), bc_type=("not-a-knot", "clamped"))
        self._between_knots = spline(_STEPS.clip(max=KNOTS[-1]))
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
        errors = UNITS * np.exp(log_error.clip(max=2))
        self.spreads = _ERRORS_TO_SPREAD * (self._between_knots @ errors)
        changes = self._between_knots @ gain * neighbours + self._between_knots @ (UNITS * offset)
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
