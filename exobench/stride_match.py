"""Gait phase from any set of joint angles, by matching them to the mean adult stride."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exobench.signals import Vector

RATE_HZ = 50
"""Of the angles that are matched."""
STRIDES_S = np.geomspace(0.6, 2.4, 57)
"""The stride times that are tried."""
MEAN_STRIDE_DEG = {
    "hip": (
        (20.0, -3.59, -0.68, -0.13, -0.34, 0.05),
        (-2.51, -1.63, 1.82, -0.08, 0.15, 0.05),
    ),
    "knee": (
        (-0.93, -16.13, -1.74, -0.99, -0.83, 0.12),
        (-21.6, 4.87, 5.17, 0.39, 0.85, 0.32),
    ),
    "ankle": (
        (-2.68, 1.09, -3.98, 1.75, 0.21, 0.27),
        (4.24, -6.32, 0.04, 0.52, -1.12, 0.48),
    ),
}
"""Cosine and sine coefficients of harmonics 1 to 6, from initial contact: the mean of 42 adults
(Fukuchi et al., 2018), as in motion/population.json."""
_HARMONICS = 6
_PHASES = np.arange(100) / 100
_STILL_RAD = math.radians(1.5)
"""A joint that moves less than this, as a standard deviation, matches nothing."""
_LEAST_STRIDES = 0.95
_STOPPED = 0.25
"""The wearer has stopped if the nearest half stride has less than this fraction of the range."""


class StrideMatch(NamedTuple):
    """The mean stride that fits some angles best."""

    phase: float
    """From 0 to 1, starting at the right foot's initial contact. The left leg's is 0.5 more."""
    stride_s: float
    correlation: float
    """The mean over the joints. It is 0 for a wearer who has stopped."""


class StrideMatcher:
    """Tries every stride time and phase, and keeps the pair with the highest correlation.

    Correlation ignores a joint's zero and its range, in which labs and people differ most. The
    weights are a Hann window of two strides: its older half if `causal`, else all of it.
    """

    def __init__(self, joints: Sequence[str], *, causal: bool) -> None:
        reach = STRIDES_S[:, None] * (2 if causal else 1)
        rows = math.ceil(reach.max() * RATE_HZ)
        self.offsets = np.arange(-rows, 1 if causal else rows + 1) / RATE_HZ
        """The times of the rows that `match` takes, from the instant whose phase is wanted."""
        self._weights = np.cos(np.pi / 2 * (self.offsets / reach).clip(-1, 1)) ** 2
        self._nearness = np.abs(self.offsets) * (1 if causal else 2)
        turns = self.offsets / STRIDES_S[:, None]
        # The square of the mean stride has twice its harmonics.
        self._waves = self._weights[:, None] * _basis(turns, 2 * _HARMONICS).swapaxes(1, 2)
        self._low_waves = self._waves[:, : 1 + 2 * _HARMONICS].reshape(-1, len(self.offsets))
        grid = _basis(_PHASES, 2 * _HARMONICS)
        shapes = np.array([_mean_stride(joint, _PHASES + _PHASES[:, None]) for joint in joints])
        inverse = np.linalg.pinv(grid)
        self._series = (inverse @ shapes)[:, : 1 + 2 * _HARMONICS]
        self._square_series = inverse @ shapes**2
        self._known = np.zeros(len(self.offsets), bool)

    def match(self, angles: Vector) -> StrideMatch:
        """`angles` has a row for each of `offsets`, which is NaN where nothing is known."""
        known = np.asarray(~np.isnan(angles).any(axis=1))
        seen = self.offsets[known]
        possible = (np.ptp(seen) if len(seen) else 0) >= _LEAST_STRIDES * STRIDES_S
        if not possible.any():
            return StrideMatch(0.0, 1.0, 0.0)
        if not np.array_equal(known, self._known):
            self._weigh(known)
        centred = np.where(known[:, None], angles - angles[known].mean(axis=0), 0.0)
        sums = (self._low_waves @ centred).T.reshape(angles.shape[1], len(STRIDES_S), -1)
        sums /= self._total
        mean = sums[:, :, :1]
        variance = (self._weights @ centred**2 / self._total).T[:, :, None] - mean**2
        covariance = sums @ self._series - mean * self._shape_mean
        scores = (covariance * self._shape_scale / np.sqrt(variance + _STILL_RAD**2)).mean(axis=0)
        scores[~possible] = -1
        stride, phase = np.unravel_index(scores.argmax(), scores.shape)
        stride_s = float(STRIDES_S[stride])
        correlation = 0.0 if self._has_stopped(angles, stride_s) else float(scores[stride, phase])
        return StrideMatch(float(_PHASES[phase]), stride_s, correlation)

    def _weigh(self, known: np.ndarray) -> None:
        """The mean stride's own mean and deviation, over the rows that are known."""
        self._known = known
        sums = self._waves @ known.astype(float)
        self._total = np.maximum(sums[:, :1], 1e-9)
        sums = sums / self._total
        self._shape_mean = sums[:, : 1 + 2 * _HARMONICS] @ self._series
        variance = sums @ self._square_series - self._shape_mean**2
        self._shape_scale = 1 / np.sqrt(np.maximum(variance, 1e-9))

    def _has_stopped(self, angles: Vector, stride_s: float) -> bool:
        near = angles[self._known & (self._nearness <= stride_s / 2)]
        wide = angles[self._known & (self._nearness <= 2 * stride_s)]
        if not len(near):
            return True
        return bool(np.ptp(near, axis=0).sum() < _STOPPED * np.ptp(wide, axis=0).sum())


def _mean_stride(joint: str, phase: Vector) -> Vector:
    """In radians about its mean, at the right leg's phase."""
    series = np.radians(MEAN_STRIDE_DEG[joint[:-2]]).T.ravel()
    return _basis(phase + 0.5 * joint.endswith("_l"), _HARMONICS)[..., 1:] @ series


def _basis(turns: Vector, count: int) -> Vector:
    """In a new last axis: 1, then the cosine and the sine of each harmonic."""
    waves = np.exp(2j * np.pi * turns[..., None] * np.arange(1, count + 1))
    return np.concatenate([np.ones((*turns.shape, 1)), waves.view(float)], axis=-1)
