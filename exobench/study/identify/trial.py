"""A log on the plant's own clock: a row for each physics step, and smoothed for the regression."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from scipy.interpolate import Akima1DInterpolator
from scipy.signal import butter, lfilter, sosfiltfilt

from exobench.plants.actuator import DriveFigures
from exobench.signals import Vector
from exobench.study.identify.dynamics import Indices, PlanarMachine, needed_torque
from exobench.study.identify.log import Flags, RigLog

TORQUE_HZ = 4.0
"""Torques are compared below this frequency."""
_ANGLE_HZ = 20.0
_COARSE_HZ = 200
_EDGE_S = 0.05


def low_pass(rows: Vector, cutoff_hz: float, step: float) -> Vector:
    """A fourth-order Butterworth filter, run forwards and backwards."""
    padding = min(round(2 / cutoff_hz / step), len(rows) - 1)
    return sosfiltfilt(_butterworth(min(2 * cutoff_hz * step, 0.9)), rows, axis=0, padlen=padding)


@cache
def _butterworth(cutoff: float) -> Vector:
    return butter(4, cutoff, output="sos")


def resampled(at: Vector, times: Vector, rows: Vector) -> Vector:
    """Each column of `rows` at the times `at`, by straight lines. The ends are held."""
    return np.column_stack([np.interp(at, times, column) for column in rows.T])


@dataclass(frozen=True)
class RigTrial:
    """A log in even steps. Row k holds the angle at k, and the mean torques from k to k + 1."""

    log: RigLog
    step: float
    times: Vector
    """From the log's first stamp."""
    angle: Vector
    logged: Vector
    """The logged torque, each value held until the next."""
    command: Vector
    """That torque after the drives' limit and lag."""
    external: Vector
    """The straps' torque on the machine, where it is known."""
    coarse: slice
    """The rows that the regression uses."""
    motion: Vector
    """Smoothed angle, velocity and acceleration at those rows."""
    usable: tuple[float, float] = (-np.inf, np.inf)
    """The span of `times` that is fitted or scored."""

    @classmethod
    def of(cls, log: RigLog, drives: DriveFigures, step: float) -> Self:
        stamps = log.times - log.times[0]
        times: Vector = np.arange(int(stamps[-1] / step + 1e-6) + 1, dtype=np.float64) * step
        angle = Akima1DInterpolator(stamps, log.angle)(np.minimum(times, stamps[-1]))
        logged = _step_means(stamps, log.torque, times, step)
        gain = drives.lag_gain(step)
        limited = logged.clip(-drives.max_torque_nm, drives.max_torque_nm)
        command = np.ascontiguousarray(lfilter([gain], [1, gain - 1], limited, axis=0))
        external = np.zeros(angle.shape)
        if log.strap_torque is not None:
            external = _step_means(stamps, log.strap_torque, times, step)
        edge = round(_EDGE_S / step)
        coarse = slice(edge, len(times) - edge, max(round(1 / _COARSE_HZ / step), 1))
        smooth = low_pass(angle, _ANGLE_HZ, step)
        velocity = np.gradient(smooth, step, axis=0)
        motion = np.array([smooth, velocity, np.gradient(velocity, step, axis=0)])[:, coarse]
        return cls(log, step, times, angle, logged, command, external, coarse, motion.copy())

    @property
    def coarse_step(self) -> float:
        return float(self.step * self.coarse.step)

    def within(self, start: float, stop: float = np.inf) -> Self:
        """The trial with nothing usable outside these times."""
        return replace(self, usable=(max(self.usable[0], start), min(self.usable[1], stop)))

    def is_usable(self, rows: Indices | slice, seconds: float = 0.0) -> Flags:
        """For each of these rows, whether it and the `seconds` after it are usable."""
        times = self.times[rows]
        return (self.usable[0] <= times) & (times + seconds <= self.usable[1])

    def filtered(self, rows: Vector) -> Vector:
        """A signal with a row for each step, at the coarse rows and below TORQUE_HZ."""
        size = self.coarse.step
        first = self.coarse.start - size // 2
        blocks = rows[first : first + size * self.motion.shape[1]]
        means = blocks.reshape(-1, size, rows.shape[1]).mean(axis=1)
        return low_pass(means, TORQUE_HZ, self.coarse_step)

    def needed(self, machine: PlanarMachine) -> Vector:
        """The torque that this machine needs for the logged motion, filtered in the same way."""
        return low_pass(needed_torque(machine, *self.motion), TORQUE_HZ, self.coarse_step)

    def delivered(self, machine: PlanarMachine) -> Vector:
        """What its drives make of the logged torque, filtered."""
        late = [
            np.interp(self.times - delay, self.times, column)
            for delay, column in zip(machine.delay, self.command.T, strict=True)
        ]
        return machine.scale * self.filtered(np.column_stack(late))

    def torques(self, machine: PlanarMachine) -> tuple[Vector, Vector]:
        """The drives' usable, filtered torque: as logged, and as the motion implies it."""
        implied = self.needed(machine) - self.filtered(self.external)
        usable = self.is_usable(self.coarse)
        return self.delivered(machine)[usable], implied[usable]


def _step_means(stamps: Vector, rows: Vector, times: Vector, step: float) -> Vector:
    ends = np.append(stamps, stamps[-1] + 2 * step)
    impulse = np.cumsum(np.vstack([np.zeros(rows.shape[1]), np.diff(ends)[:, None] * rows]), axis=0)
    return np.diff(resampled(np.append(times, times[-1] + step), ends, impulse), axis=0) / step


def r_squared(measured: Vector, modelled: Vector) -> float:
    """The fraction of the variance that is explained, over all columns together."""
    return float(1 - np.mean((measured - modelled) ** 2) / max(measured.var(axis=0).mean(), 1e-12))


def worst_joint(measured: Vector, modelled: Vector) -> tuple[int, float]:
    """The column with the lowest R², and that R². A joint with little torque is not held to it:
    its variance counts as at least a fifth of the largest."""
    variance = measured.var(axis=0)
    floor = max(variance.max() / 5, 1e-12)
    scores = 1 - np.mean((measured - modelled) ** 2, axis=0) / np.maximum(variance, floor)
    return int(scores.argmin()), float(scores.min())
