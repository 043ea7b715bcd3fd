"""Smooth stride-to-stride variation in timing and in joint angles."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from exobench.motion.person import harmonics
from exobench.motion.spline import along_phase, evaluate, periodic_spline
from exobench.signals import JOINTS, Vector

FITTED_VARIATION = Path(__file__).with_name("variation.json")
SCORE_KNOTS = 2
"""How many times a stride the score of a fitted shape is drawn."""

_KNEE_BEND = np.array([0.75, 1.5, 0.75] * 2)
"""Added in units of the wobble's size, or a varying knee would strike its limit as it straightens.
Hip − knee + ankle = 0, so the foot's pitch stays."""
_CHUNK = 128
_ANGLE_KNOTS = 4
_MEMORY = 0.5
"""Correlation between one stride's timing draw and the next."""
_ANGLE_PER_VARIABILITY = np.radians(50)
"""2 % of variation in stride time goes with 1° in each joint."""
# The fraction of the draws' deviation that is left after the B-spline has averaged them.
_ANGLE_LEFT = np.sqrt(151 / 315)


class Variation:
    """Random splines over the count of nominal strides.

    They are drawn in fixed chunks from a stream of their own, so the order of queries does not
    matter. An hour of walking keeps under 1 MB.
    """

    def __init__(
        self, variability: float, rng: np.random.Generator, memory: float = _MEMORY
    ) -> None:
        self._variability = variability
        self._memory = memory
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
            memory = self._memory
            paces = np.empty((_CHUNK, 1))
            for row, draw in enumerate(self._draw(_CHUNK)):
                self._pace = paces[row] = memory * self._pace + np.sqrt(1 - memory**2) * draw
            left = np.sqrt((18 + 16 * memory + 2 * memory**2) / 36)
            drift = self._drift[-1] + paces.cumsum(axis=0) / left
            wobble = self._draw(_CHUNK * _ANGLE_KNOTS, len(JOINTS))
            self._drift = np.vstack([self._drift, drift])
            self._wobble = np.vstack([self._wobble, wobble * _ANGLE_PER_VARIABILITY / _ANGLE_LEFT])
        return self._drift, self._wobble

    def _draw(self, *shape: int) -> Vector:
        return self._variability * self._rng.standard_normal(shape).clip(-3, 3)


class FittedVariation(Variation):
    """Variation as real walkers show it: wobble = size · Σ score_m(strides) · shape_m(phase).

    The shapes are the principal components of how real strides depart from their walker's usual
    one, so the joints vary together, and most where people do. Each score is a random spline.
    """

    def __init__(self, variability: float, size: float, rng: np.random.Generator) -> None:
        """`size` is the RMS wobble of hips and knees, in radians."""
        fitted = fitted_variation()
        super().__init__(variability, rng, fitted["timing_memory"])
        self._bend = size * _KNEE_BEND
        series = size * np.hstack(fitted["shapes"])
        self._shapes = periodic_spline(lambda phase: harmonics(phase, len(series) // 2) @ series)
        self._score_rng = np.random.default_rng(rng.integers(2**63))
        self._score_memory = memory = fitted["shape_memory"] ** (1 / SCORE_KNOTS)
        # The autocorrelation of the cubic B-spline, at 0 to 3 knots.
        self._score_left = np.sqrt(np.polyval([2, 240, 2382, 2416], memory) / 5040)
        self._scores = self._score_rng.standard_normal((1, len(fitted["shapes"])))

    def wobble(self, strides: Vector) -> tuple[Vector, Vector, Vector]:
        """What is added to each joint's angle, with derivatives."""
        position = strides * SCORE_KNOTS
        score, score_d, score_dd = (
            part[:, :, None] * (SCORE_KNOTS**order / self._score_left)
            for order, part in enumerate(evaluate(self._scores_to(position), position))
        )
        shape, shape_d, shape_dd = (
            part.reshape(*score.shape[:2], len(JOINTS))
            for part in along_phase(self._shapes, strides, self.drift(strides))
        )
        return (
            (score * shape).sum(axis=1) + self._bend,
            (score * shape_d + score_d * shape).sum(axis=1),
            (score * shape_dd + 2 * score_d * shape_d + score_dd * shape).sum(axis=1),
        )

    def _scores_to(self, position: Vector) -> Vector:
        """The coefficients of the scores, extended to cover `position`."""
        memory = self._score_memory
        while len(self._scores) < position.max(initial=0) + 5:
            rows = [self._scores[-1]]
            for draw in self._score_rng.standard_normal((_CHUNK, len(rows[0]))).clip(-3, 3):
                rows.append(memory * rows[-1] + np.sqrt(1 - memory**2) * draw)
            self._scores = np.vstack([self._scores, rows[1:]])
        return self._scores


@cache
def fitted_variation() -> dict[str, Any]:
    """The coefficients that `exobench.motion.fit_variation` wrote."""
    fitted: dict[str, Any] = json.loads(FITTED_VARIATION.read_text(encoding="utf-8"))
    return fitted
