"""The moving-horizon estimator of Tanghe et al. (2020), eq. 18 to 26."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from exobench.jit import njit
from exobench.predictors.ppca_mhe.gait_state import LAG, LATENTS, PHASE, RATE, GaitState
from exobench.signals import Vector

_MOST_PASSES = 8
_TOLERANCE = 0.02
"""A step this small, in units of each state's deviation at the start, ends the search."""
_PINNED = 1e-14
"""An active bound is a measurement with this variance."""


class WindowSample(NamedTuple):
    """One sample in the window. Solving updates `state` and `pins` in place."""

    time: float
    measured: Vector
    """Angles (or velocities) and then switches. NaN is absent."""
    noise: Vector
    state: Vector
    pins: Vector
    """−1 where the state is held at its lower bound, 1 at its upper bound, and else 0."""


class Belief(NamedTuple):
    """A Gaussian over the state at `time`."""

    time: float
    mean: Vector
    covariance: Vector


class Mhe:
    """The most probable states, within their bounds, at the last `length` samples.

    A sample that leaves the window enters `arrival` by a Kalman update, linearised at its last
    estimate. So each measurement counts once.
    """

    def __init__(self, space: GaitState, length: int, start: Belief) -> None:
        self.space = space
        self._length = length
        self.arrival = self.newest = start
        self.stages: list[WindowSample] = []

    def add(self, time: float, measured: Vector) -> None:
        """Put a sample in its place. One that is older than the window, or known, is ignored."""
        stages = self.stages
        place = bisect_left(stages, time, key=lambda stage: stage.time)
        if place < len(stages) and stages[place].time == time:
            known = stages[place].measured
            news = np.isnan(known) & ~np.isnan(measured)
            if not news.any():
                return
            known[news] = measured[news]
        elif time > self.arrival.time or not stages:
            state = self.space.advance(self.newest.mean, time - self.newest.time)
            noise = self.space.noise(state[PHASE])
            stages.insert(
                place, WindowSample(time, measured.copy(), noise, state, np.zeros_like(state))
            )
        else:
            return
        if len(stages) > self._length:
            stages[0].pins[:] = 0
            self.arrival = self._fit([stages.pop(0)], passes=1)
        self.newest = self._fit(stages, _MOST_PASSES)

    def _fit(self, stages: list[WindowSample], passes: int) -> Belief:
        space = self.space
        arrival = self.arrival
        times, measured, noise, states, pins = map(np.array, zip(*stages, strict=True))
        gaps = times - [arrival.time, *times[:-1]]
        lost = np.expm1(gaps[:, None] * -space.forgetting)
        decays = 1 + lost
        gained = lost * (2 + lost) * -space.eventual
        slopes = space.linear[None].repeat(len(stages), axis=0)
        for _ in range(passes):
            before = states
            targets = measured.copy()
            covariance = arrival.covariance.copy()
            if space.velocity_series is None:
                _linearise(states, space.series, space.left, slopes, targets)
            else:
                _linearise_velocities(states, space.velocity_series, space.left, slopes, targets)
            states, forces = _smooth(
                arrival.mean, covariance, gaps, decays, gained, slopes, targets, noise, pins,
                space.bounds,
            )  # fmt: skip
            if _settle(states, before, space.start, forces, pins, space.bounds):
                break
        for k, stage in enumerate(stages):
            stage.state[:] = states[k]
            stage.pins[:] = pins[k]
        return Belief(stages[-1].time, states[-1], covariance)


def _linearise_velocities(
    states: Vector, series: Vector, left: Vector, slopes: Vector, targets: Vector
) -> None:
    """As `_linearise`, for z = rate · series (eq. 29).

    Both sides are divided by the present rate, which leaves the constant variance σ² of eq. 30.
    """
    rates = states[:, [RATE]]
    constants = np.zeros_like(targets)
    slopes[:, :, RATE] = 0
    _linearise(states, series, left, slopes, constants)
    linear = np.einsum("kjs,ks->kj", slopes, states)
    slopes[:, :, RATE] = (linear - constants) / rates
    targets[:] = targets / rates + linear


@njit(cache=True)
def _settle(
    states: Vector, before: Vector, scale: Vector, forces: Vector, pins: Vector, bounds: Vector
) -> bool:
    """Free the pins that pull outwards, pin each entry where it is furthest out, and clip.

    True if the pins stand and the step was small: the Karush-Kuhn-Tucker conditions hold.
    """
    settled = True
    for i in range(states.shape[1]):
        worst = -1
        furthest = 1e-9
        for k in range(len(states)):
            value = states[k, i]
            states[k, i] = min(max(value, bounds[0, i]), bounds[1, i])
            if forces[k, i] * pins[k, i] > 0:
                pins[k, i] = 0.0
                settled = False
            elif pins[k, i] == 0 and abs(value - states[k, i]) > furthest:
                worst = k
                furthest = abs(value - states[k, i])
            if (value - before[k, i]) ** 2 > _TOLERANCE**2 * scale[i]:
                settled = False
        if worst >= 0:
            pins[worst, i] = 1.0 if states[worst, i] == bounds[1, i] else -1.0
            settled = False
    return settled


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _linearise(
    states: Vector, series: Vector, left: Vector, slopes: Vector, targets: Vector
) -> None:
    """Add the series to `slopes` and `targets`, so that targets ≈ slopes · state."""
    joints, curves, terms = series.shape
    wave = np.empty(terms)
    turn = np.empty(terms)
    wave[0] = 1.0
    turn[0] = 0.0
    for k in range(len(states)):
        for j in range(joints):
            phase = states[k, PHASE] + left[j] * states[k, LAG]
            if j == 0 or left[j] != left[j - 1]:
                for term in range(1, terms, 2):
                    rate = math.pi * (term + 1)
                    wave[term] = math.cos(rate * phase)
                    wave[term + 1] = math.sin(rate * phase)
                    turn[term] = -rate * wave[term + 1]
                    turn[term + 1] = rate * wave[term]
            slope = 0.0
            for curve in range(curves):
                value = change = 0.0
                for term in range(terms):
                    value += series[j, curve, term] * wave[term]
                    change += series[j, curve, term] * turn[term]
                if curve == 0:
                    targets[k, j] -= value
                    slope += change
                else:
                    slopes[k, j, LATENTS + curve - 1] = value
                    slope += change * states[k, LATENTS + curve - 1]
            slopes[k, j, PHASE] = slope
            slopes[k, j, LAG] = slope * left[j]
            targets[k, j] += slope * phase


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _smooth(
    prior: Vector,
    covariance: Vector,
    gaps: Vector,
    decays: Vector,
    gained: Vector,
    slopes: Vector,
    targets: Vector,
    noise: Vector,
    pins: Vector,
    bounds: Vector,
) -> tuple[Vector, Vector]:
    """One Gauss-Newton step: a Kalman filter forwards, and its adjoint backwards (Bryson-Frazier).

    It gives the states and the pins' multipliers, and turns `covariance` into the last state's.
    """
    count, sensors, size = slopes.shape
    rows = sensors + size
    gains = np.empty((count, rows, size))
    surprises = np.empty((count, rows))
    states = np.empty((count, size))
    forces = np.empty((count, size))
    first = np.empty((size, size))
    mean = np.empty(size)
    adjoint = np.empty(size)
    for i in range(size):
        mean[i] = prior[i]
        adjoint[i] = 0.0
    for k in range(count):
        mean[PHASE] += gaps[k] * mean[RATE]
        for i in range(size):
            covariance[PHASE, i] += gaps[k] * covariance[RATE, i]
        for i in range(size):
            covariance[i, PHASE] += gaps[k] * covariance[i, RATE]
        for i in range(size):
            mean[i] *= decays[k, i]
            states[k, i] = mean[i]
            decay = decays[k, i]
            for j in range(size):
                covariance[i, j] *= decay * decays[k, j]
            covariance[i, i] += gained[k, i]
            if k == 0:
                for j in range(size):
                    first[i, j] = covariance[i, j]
        for row in range(rows):
            gain = gains[k, row]
            entry = row - sensors
            if entry >= 0:
                if pins[k, entry] == 0:
                    continue
                error = bounds[int(pins[k, entry] > 0), entry] - mean[entry]
                variance = covariance[entry, entry] + _PINNED
                for i in range(size):
                    gain[i] = covariance[entry, i]
            else:
                error = targets[k, row]
                variance = noise[k, row]
                if math.isnan(error):
                    continue
                for i in range(size):
                    gain[i] = 0.0
                for i in range(size):
                    slope = slopes[k, row, i]
                    if slope != 0:
                        error -= slope * mean[i]
                        for j in range(size):
                            gain[j] += slope * covariance[i, j]
                for i in range(size):
                    variance += slopes[k, row, i] * gain[i]
            surprises[k, row] = error / variance
            inverse = 1 / variance
            for i in range(size):
                share = gain[i]
                mean[i] += share * error * inverse
                for j in range(size):
                    covariance[i, j] -= share * gain[j] * inverse
            for i in range(size):
                gain[i] *= inverse
    for k in range(count - 1, -1, -1):
        for row in range(rows - 1, -1, -1):
            entry = row - sensors
            if entry >= 0:
                forces[k, entry] = 0.0
            if pins[k, entry] == 0 if entry >= 0 else math.isnan(targets[k, row]):
                continue
            force = surprises[k, row]
            for i in range(size):
                force -= gains[k, row, i] * adjoint[i]
            if entry >= 0:
                forces[k, entry] = force
                adjoint[entry] += force
            else:
                for i in range(size):
                    adjoint[i] += force * slopes[k, row, i]
        if k > 0:
            for i in range(size):
                states[k, i] = gained[k, i] * adjoint[i]
                adjoint[i] *= decays[k, i]
            adjoint[RATE] += gaps[k] * adjoint[PHASE]
    for i in range(size):
        for j in range(size):
            states[0, i] += first[i, j] * adjoint[j]
    for k in range(1, count):
        for i in range(size):
            states[k, i] += decays[k, i] * states[k - 1, i]
        states[k, PHASE] += gaps[k] * decays[k, PHASE] * states[k - 1, RATE]
    return states, forces
