"""The second stage of a fit: least squares on the error of short open-loop simulations."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from exobench.plants.actuator import LONGEST_DELAY_MS
from exobench.signals import Vector
from exobench.study.identify.dynamics import swing
from exobench.study.identify.evidence import LinearEvidence, slopes, weigh
from exobench.study.identify.trial import RigTrial, resampled
from exobench.study.identify.unknowns import Unknowns

_WINDOW_S = (0.2, 0.4)
"""Short enough for a leg that balances upside down, and long enough to outweigh the noise."""
_FEWEST_WINDOWS = 14
_MOST_WINDOWS = 1500
_ROW_S = 0.01
_ROUNDS = 25
_SETTLED = 0.1
_FINEST_RAD = 1e-5
_OUTLIER = 3.0


class Windows:
    """The logs, cut into stretches that are each simulated from a state of their own."""

    def __init__(self, unknowns: Unknowns, trials: Sequence[RigTrial]) -> None:
        self._unknowns = unknowns
        self._step = trials[0].step
        self._row = max(round(_ROW_S / self._step), 1)
        seconds = np.clip(sum(trial.times[-1] for trial in trials) / _FEWEST_WINDOWS, *_WINDOW_S)
        self._steps = self._row * round(seconds / self._step / self._row)
        self._command = np.vstack([trial.command for trial in trials])
        self._external = np.vstack([trial.external for trial in trials])
        starts = []
        states = []
        offset = 0
        for trial in trials:
            first = round(LONGEST_DELAY_MS / 1000 / self._step)
            rows = np.arange(first, len(trial.times) - self._steps, self._steps)
            rows = rows[trial.is_usable(rows, seconds)]
            smooth = np.hstack([*trial.motion[:2]])
            states.append(resampled(trial.times[rows], trial.times[trial.coarse], smooth))
            starts.append(offset + rows)
            offset += len(trial.times)
        every = -(-sum(map(len, starts)) // _MOST_WINDOWS)
        self._starts = np.concatenate(starts)[::every].copy()
        self.states = np.vstack(states)[::every].copy()
        """Angle and velocity at each start, as measured."""
        angle = np.vstack([trial.angle for trial in trials])
        self._measured = self._in_rows(angle[self._starts[:, None] + np.arange(self._steps)])

    def _in_rows(self, path: Vector) -> Vector:
        return path.reshape(len(path), -1, self._row, path.shape[2]).mean(axis=2)

    def errors(self, x: Vector, states: Vector) -> Vector:
        """Simulated minus measured angle, as (windows, rows, joints)."""
        inputs = (self._command, self._external, self._starts, states)
        path = swing(self._unknowns.machine(x), *inputs, self._steps - 1, self._step)
        # A window that blows up must only count as a bad one.
        return np.nan_to_num(self._in_rows(path) - self._measured, nan=100).clip(-100, 100)


def refine(
    unknowns: Unknowns, trials: Sequence[RigTrial], x: Vector
) -> tuple[Vector, LinearEvidence]:
    """Gauss-Newton from `x`, over the unknowns and the windows' starting states together."""
    windows = Windows(unknowns, trials)
    states = windows.states
    for _ in range(_ROUNDS):
        errors = windows.errors(x, states)
        by_unknown = slopes(partial(windows.errors, states=states), x, unknowns.nudges())
        by_state = _state_slopes(windows, x, states)
        weights = _weights(errors, by_state)
        residual = _flat(weights * errors)
        jacobian = _flat(weights[..., None] * by_unknown)
        by_state = _flat(weights[..., None] * by_state)
        absorb = _solver(by_state)
        evidence = weigh(
            jacobian - by_state @ (absorb @ jacobian),
            residual - _times(by_state, _times(absorb, residual)),
            x,
        )
        change = unknowns.nearest(evidence, x) - x
        correction = -_times(absorb, residual + jacobian @ change)
        cost = _cost(unknowns, residual / evidence.unit, x)
        for fraction in (1, 0.5, 0.2, 0.05):
            moved = x + fraction * change
            guesses = (states + fraction * correction, states)
            settled, residual = _settle(windows, moved, guesses, weights, absorb)
            new = _cost(unknowns, residual / evidence.unit, moved)
            if new < cost:
                x = moved
                states = settled
                break
        if cost - new < _SETTLED:
            break
    return x, evidence


def _settle(
    windows: Windows, x: Vector, guesses: Sequence[Vector], weights: Vector, absorb: Vector
) -> tuple[Vector, Vector]:
    """Each window's best starting state for `x`, and its weighted errors.

    Friction that sticks makes a window far from linear in its state. So each one keeps only those
    steps that help it, and none holds up the others.
    """
    states = guesses[0].copy()
    residual = _flat(weights * windows.errors(x, states))

    def attempt(other: Vector) -> None:
        errors = _flat(weights * windows.errors(x, other))
        better = np.sum(errors**2, axis=1) < np.sum(residual**2, axis=1)
        states[better] = other[better]
        residual[better] = errors[better]

    for guess in guesses[1:]:
        attempt(guess)
    for fraction in (1, 1, 0.3):
        attempt(states - fraction * _times(absorb, residual))
    return states, residual


def _state_slopes(windows: Windows, x: Vector, states: Vector) -> Vector:
    """One nudge serves all windows, since none depends on another."""
    rest = np.zeros(states.shape[1])
    return slopes(lambda nudge: windows.errors(x, states + nudge), rest, rest + 1e-6)


def _weights(errors: Vector, by_state: Vector) -> Vector:
    """Each joint counts by its usual error. A window that fits far worse than the others counts
    less: someone may have touched the leg, or it met a stop."""
    basis = _flat(by_state)
    taken = _times(basis, _times(_solver(basis), _flat(errors)))
    power = np.mean((errors - taken.reshape(errors.shape)) ** 2, axis=1) + _FINEST_RAD**2
    usual = np.quantile(power, 0.7, axis=0)
    excess = (power / usual).mean(axis=1) / _OUTLIER**2
    return (1 / np.sqrt(np.outer(1 + excess**2, usual)))[:, None, :]


def _flat(rows: Vector) -> Vector:
    return rows.reshape(len(rows), -1, *rows.shape[3:])


def _cost(unknowns: Unknowns, residual: Vector, x: Vector) -> float:
    return float(np.sum(residual**2) + np.sum(unknowns.surprise(x) ** 2))


def _solver(by_state: Vector) -> Vector:
    """From each window's errors to the change of state that would cause them."""
    return np.asarray(np.linalg.pinv(by_state, rcond=1e-3), np.float64)


def _times(matrices: Vector, vectors: Vector) -> Vector:
    return (matrices @ vectors[..., None])[..., 0]
