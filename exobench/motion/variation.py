"""Smooth stride-to-stride variation in timing and in joint angles."""

import numpy as np

from exobench.motion.spline import evaluate
from exobench.signals import JOINTS, Vector

_CHUNK = 128
_ANGLE_KNOTS = 4
_MEMORY = 0.5
"""Correlation between one stride's timing draw and the next."""
_ANGLE_PER_VARIABILITY = np.radians(50)
"""2 % of variation in stride time goes with 1° in each joint."""
# The share of the draws' deviation that is left after the B-spline has averaged them.
_TIMING_LEFT = np.sqrt((18 + 16 * _MEMORY + 2 * _MEMORY**2) / 36)
_ANGLE_LEFT = np.sqrt(151 / 315)


class Variation:
    """Random splines over the count of nominal strides.

    They are drawn in fixed chunks from a stream of their own, so the order of queries does not
    matter. An hour of walking keeps under 1 MB.
    """

    def __init__(self, variability: float, rng: np.random.Generator) -> None:
        self._variability = variability
        self._rng = np.random.default_rng(rng.integers(2**63))
        self._pace = 0.0
        self._drift = np.zeros((1, 1))
        self._wobble = np.empty((0, len(JOINTS)))
        self._origin = evaluate(self._reach(np.zeros(1))[0], np.zeros(1))[0]

    def drift(self, strides: Vector) -> tuple[Vector, Vector, Vector]:
        """Strides gained on a metronome, with derivatives: a random walk that starts at 0."""
        value, slope, bend = evaluate(self._reach(strides)[0], strides)
        return value - self._origin, slope, bend

    def wobble(self, strides: Vector) -> tuple[Vector, Vector, Vector]:
        """What is added to each joint's angle, with derivatives."""
        value, slope, bend = evaluate(self._reach(strides)[1], strides * _ANGLE_KNOTS)
        return value, slope * _ANGLE_KNOTS, bend * _ANGLE_KNOTS**2

    def _reach(self, strides: Vector) -> tuple[Vector, Vector]:
        """The coefficients of drift and wobble, extended to cover `strides`."""
        while len(self._drift) < strides.max(initial=0) + 5:
            paces = np.empty((_CHUNK, 1))
            for row, draw in enumerate(self._draw(_CHUNK)):
                self._pace = paces[row] = _MEMORY * self._pace + np.sqrt(1 - _MEMORY**2) * draw
            drift = self._drift[-1] + paces.cumsum(axis=0) / _TIMING_LEFT
            wobble = self._draw(_CHUNK * _ANGLE_KNOTS, len(JOINTS))
            self._drift = np.vstack([self._drift, drift])
            self._wobble = np.vstack([self._wobble, wobble * _ANGLE_PER_VARIABILITY / _ANGLE_LEFT])
        return self._drift, self._wobble

    def _draw(self, *shape: int) -> Vector:
        return self._variability * self._rng.standard_normal(shape).clip(-3, 3)
