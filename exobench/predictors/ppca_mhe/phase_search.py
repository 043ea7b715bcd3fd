"""Finds phase and stride rate with no first guess, by matching the mean stride."""

import math
from typing import NamedTuple

import numpy as np

from exobench.predictors.history import History
from exobench.predictors.ppca_mhe.gait_model import fourier_basis
from exobench.predictors.ppca_mhe.gait_state import RATE_BOUNDS
from exobench.signals import Vector

_STEP = 0.06
_LENGTH = 24
_LEAST = 8
_RATES = np.geomspace(*RATE_BOUNDS, 24)
_PHASES = np.arange(40) / 40
_SIZES = (0.6, 1.5)
"""How much smaller or larger than the mean stride a motion may be."""
_WALKING = 0.4
"""A match leaves at most this share of the motion's power unexplained."""


class PhaseMatch(NamedTuple):
    """Strides a second, and the phase at the end of the motion."""

    rate: float
    phase: float


class PhaseSearch:
    """A search for the phase and the stride rate.

    Tries every phase and rate of a grid on the last 1.4 s, whatever the joints' zeros.
    """

    def __init__(self, mean: Vector) -> None:
        """`mean` holds each joint's Fourier series."""
        self._histories = [History(_LENGTH, _STEP) for _ in mean]
        fine = np.arange(1000) / 1000
        curves = mean @ fourier_basis(fine, mean.shape[1] // 2).T
        phases = _PHASES - _STEP * np.arange(_LENGTH)[:, None, None] * _RATES[:, None]
        places = (phases.reshape(_LENGTH, -1) * len(fine)).round().astype(int) % len(fine)
        self._templates = np.ascontiguousarray(curves[:, places])
        counts = np.arange(1, _LENGTH + 1)[:, None]
        sums, squares = (np.cumsum(self._templates**power, axis=1) for power in (1, 2))
        self._powers = squares - sums**2 / counts

    def add(self, time: float, angles: Vector) -> None:
        """Store a sample. NaN is absent."""
        for history, angle in zip(self._histories, angles.tolist(), strict=True):
            if not math.isnan(angle):
                history.add(time, angle)

    def better(self, time: float, held: PhaseMatch | None) -> PhaseMatch | None:
        """The best match at `time`, if it looks like walking and fits clearly better."""
        products, powers = np.zeros((2, self._templates.shape[2]))
        total = 0.0
        for joint, history in enumerate(self._histories):
            if history.newest < time - 2 * _STEP:
                continue
            angles, outage = history.resample(time)
            count = int(np.argmax(outage[::-1])) if outage.any() else len(angles)
            if count >= _LEAST:
                motion = angles[::-1][:count] - angles[-count:].mean()
                products += motion @ self._templates[joint, :count]
                powers += self._powers[joint, count - 1]
                total += motion @ motion
        if not total:
            return None
        size = np.clip(products / powers, *_SIZES)
        misfit = (1 + size * (size * powers - 2 * products) / total).reshape(len(_RATES), -1)
        rate, phase = divmod(int(misfit.argmin()), len(_PHASES))
        best = misfit[rate, phase]
        if best > _WALKING:
            return None
        if held is not None:
            rates = abs(np.log(_RATES / held.rate)) < 0.12
            phases = abs((_PHASES - held.phase + 0.5) % 1 - 0.5) < 0.05
            if misfit[rates][:, phases].min() < 2 * best + 0.03:
                return None
        return PhaseMatch(float(_RATES[rate]), float(_PHASES[phase]))
