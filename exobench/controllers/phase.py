"""Gait phase as a device can know it: from the past alone, and None while it is unknown."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np

from exobench.signals import Vector
from exobench.stride_match import RATE_HZ, STRIDES_S, StrideMatcher

_ROWS_A_MATCH = 3
_LOCKS = 0.7
_UNLOCKS = 0.55
"""Correlations with the mean stride at which the oscillator locks on, and lets go."""
_SLIP = 0.2
"""A phase error, in strides, at which it lets go."""
_PULL_S = 0.12
_ADAPTATION_S = 0.5
_LONGEST_PAUSE_S = 0.1
_SHORTEST_SWING_S = 0.15
_OVERDUE = 1.15


class PhaseOscillator:
    """An adaptive oscillator that joint angles keep in step: φ̇ = f + e / τ.

    e is its lag behind the mean stride that matches the last two strides best, and the frequency
    f follows that stride's. It needs a stride and a half to lock on.
    """

    def __init__(self, joints: Sequence[str]) -> None:
        self._matcher = StrideMatcher(joints, causal=True)
        self._angles = np.full((len(self._matcher.offsets), len(joints)), np.nan)
        self._row = -1
        self._time = -math.inf
        self._phase: float | None = None
        self._frequency = 1.0
        self._error = 0.0

    def update(self, time: float, angle: Vector) -> float | None:
        """The right leg's phase, from 0 at its initial contact to 1 at the next."""
        step = time - self._time
        self._time = time
        if step > _LONGEST_PAUSE_S + 1e-9:
            self._angles[:] = np.nan
            self._phase = None
        if self._phase is not None:
            pull = self._error * min(step / _PULL_S, 1.0)
            self._error -= pull
            self._phase = (self._phase + self._frequency * step + pull) % 1
        if (row := int(time * RATE_HZ + 1e-6)) > self._row:
            new = min(row - self._row, round(_LONGEST_PAUSE_S * RATE_HZ))
            self._angles[:-new] = self._angles[new:]
            self._angles[-new:] = angle
            if row // _ROWS_A_MATCH > self._row // _ROWS_A_MATCH:
                self._compare()
            self._row = row
        return self._phase

    def _compare(self) -> None:
        phase, stride_s, correlation = self._matcher.match(self._angles)
        if self._phase is None:
            seen_s = np.isfinite(self._angles[:, 0]).sum() / RATE_HZ
            if correlation > _LOCKS and seen_s > 1.5 * stride_s:
                self._phase = phase
                self._frequency = 1 / stride_s
                self._error = 0.0
            return
        self._error = (phase - self._phase + 0.5) % 1 - 0.5
        self._frequency += (
            (1 / stride_s - self._frequency) * _ROWS_A_MATCH / RATE_HZ / _ADAPTATION_S
        )
        if correlation < _UNLOCKS or abs(self._error) > _SLIP:
            self._phase = None


class EventPhase:
    """One leg's time since its foot landed, over the median of its last three stride times."""

    def __init__(self) -> None:
        self._strides: deque[float] = deque(maxlen=3)
        self._landed = -math.inf
        self._last_down = math.inf

    def update(self, time: float, contact: float) -> float | None:
        """`contact` is the foot switch. The phase is unknown until a whole stride has passed."""
        if contact:
            since = time - self._landed
            if time - self._last_down > _SHORTEST_SWING_S and since >= STRIDES_S[0]:
                if since <= STRIDES_S[-1]:
                    self._strides.append(since)
                else:
                    self._strides.clear()
                self._landed = time
            self._last_down = time
        elif self._last_down == math.inf:
            self._last_down = -math.inf
        if not self._strides:
            return None
        phase = (time - self._landed) / median(self._strides)
        return min(phase, 1.0) if phase < _OVERDUE else None
