"""Fitting the straps to logs with the wearer's angle, whose clock and zero are its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lstsq, orth
from scipy.optimize import least_squares, minimize_scalar
from scipy.signal import correlate

from exobench.signals import Vector
from exobench.study.identify.evidence import LinearEvidence, slopes, weigh
from exobench.study.identify.regression import reversed_torque
from exobench.study.identify.trial import RigTrial, low_pass, resampled
from exobench.study.identify.unknowns import Unknowns

LONGEST_SHIFT_S = 2.0
_SEARCH_S = 0.4
"""Around the shift at which the two angles agree best. Soft straps make the wearer lag."""
_GRID_S = 0.004
_EDGE_S = 0.1
_SMOOTH_HZ = 20.0
_ROW_S = 0.02
_BLOCK_ROWS = 50


class WearerClock(NamedTuple):
    """The wearer's angle at t is the logged one at t + `shift`, plus `offset`."""

    shift: float
    offset: Vector
    """For each joint, in radians."""


class StrapFit(NamedTuple):
    """The straps that fit some logs."""

    values: Vector
    """Stiffness, damping, and each log's shift."""
    evidence: LinearEvidence
    logs: list[str]
    clocks: list[WearerClock]
    unexplained: float
    """The fraction of the logged torque's variance."""


class StrapProblem:
    """One log's strap torque as K (q_h − q_e) + D (q̇_h − q̇_e), all below TORQUE_HZ."""

    def __init__(self, unknowns: Unknowns, x: Vector, trial: RigTrial, free_body: bool) -> None:
        """With `free_body`, whatever other links and drives than `x` could explain is left out."""
        log = trial.log
        machine = unknowns.machine(x)
        self._worn = log.worn
        self._times = trial.times[trial.coarse]
        wearer = resampled(trial.times, log.times - log.times[0], log.wearer[:, self._worn])
        self._wearer = _with_rate(trial.filtered(wearer), trial.coarse_step)
        exo = _with_rate(trial.filtered(trial.angle[:, self._worn]), trial.coarse_step)
        self._guess = _likeliest_shift(self._wearer[1], exo[1], trial.coarse_step)
        later = self._times + self._guess
        inside = (self._times[0] + _SEARCH_S < later) & (later < self._times[-1] - _SEARCH_S)
        self._rows = np.flatnonzero(inside)[:: round(_ROW_S / trial.coarse_step)]
        self._exo = exo[:, self._rows]
        logged = trial.delivered(machine)
        self.variance = logged[self._rows][:, self._worn].var(axis=0).sum() * len(self._rows)
        known = log.strap_torque is not None
        torque = trial.filtered(trial.external) if known else trial.needed(machine) - logged
        self._torque = self._flat(torque)
        self._others = np.tile(np.eye(self._worn.sum()), (len(self._rows), 1))
        if free_body:
            nudges = unknowns.nudges(scales=False)
            body = slopes(lambda x: self._flat(trial.needed(unknowns.machine(x))), x, nudges)
            self._others = np.hstack([self._others, body * nudges / 1e-6])
        self._basis = orth(self._others, 1e-6)

    def _flat(self, coarse: Vector) -> Vector:
        return coarse[self._rows][:, self._worn].ravel()

    def _terms(self, shift: float) -> Vector:
        at = self._times[self._rows] + shift
        wearer = np.array([resampled(at, self._times, each) for each in self._wearer])
        return (wearer - self._exo).reshape(2, -1).T

    def _rest(self, columns: Vector) -> Vector:
        return columns - self._basis @ (self._basis.T @ columns)

    def errors(self, straps: Vector, shift: float) -> Vector:
        return self._rest(self._terms(shift) @ straps - self._torque)

    def best_straps(self, shift: float) -> Vector:
        return lstsq(self._rest(self._terms(shift)), self._torque)[0]

    def best_shift(self, straps: Vector | None = None) -> float:
        """For these straps, or else for whichever fit best at each shift."""

        def misfit(shift: float) -> float:
            own = self.best_straps(shift) if straps is None else straps
            return float(np.sum(self.errors(own, shift) ** 2))

        near = min(self._guess + np.arange(-_SEARCH_S, _SEARCH_S, _GRID_S), key=misfit)
        return float(minimize_scalar(misfit, bounds=(near - _GRID_S, near + _GRID_S)).x)

    def clock(self, straps: Vector, shift: float) -> WearerClock:
        rest = self._torque - self._terms(shift) @ straps
        bias = lstsq(self._others, rest, cond=1e-6)[0][: self._worn.sum()]
        offset = np.zeros(len(self._worn))
        offset[self._worn] = bias / max(straps[0], 1e-9)
        return WearerClock(shift, offset)


def _with_rate(angle: Vector, step: float) -> Vector:
    return np.array([angle, np.gradient(angle, step, axis=0)])


def _likeliest_shift(wearer: Vector, exo: Vector, step: float) -> float:
    """Where the two velocities agree best. Of equal peaks, overlap favours the nearest."""
    match = np.sum([correlate(h, e) for h, e in zip(wearer.T, exo.T, strict=True)], axis=0)
    lags = np.arange(1 - len(exo), len(exo)) * step
    near = np.abs(lags) <= min(LONGEST_SHIFT_S, len(exo) * step / 4)
    # A wearer who keeps still has no clock to find.
    return float(lags[near][match[near].argmax()]) if np.abs(wearer).max() > 1e-6 else 0.0


def fit_straps(
    unknowns: Unknowns, x: Vector, trials: Sequence[RigTrial], *, free_body: bool = False
) -> StrapFit:
    """One stiffness and one damping for all joints, and a shift and offsets for each log."""
    problems = [StrapProblem(unknowns, x, trial, free_body) for trial in trials]
    shifts = [problem.best_shift() for problem in problems]
    guesses = np.array([p.best_straps(s) for p, s in zip(problems, shifts, strict=True)])

    def errors(values: Vector) -> Vector:
        pairs = zip(problems, values[2:], strict=True)
        return np.concatenate([problem.errors(values[:2], shift) for problem, shift in pairs])

    for trial, stiffness in zip(trials, guesses[:, 0], strict=True):
        if stiffness < 0:
            raise reversed_torque([trial], np.array(trial.log.joints)[trial.log.worn].tolist())
    start = np.array([*np.maximum(guesses.mean(axis=0), 1e-3), *shifts])
    lowest = [0, 0] + [-np.inf] * len(shifts)
    found = least_squares(errors, start, bounds=(lowest, np.inf), x_scale="jac")
    rows = min(_BLOCK_ROWS * trials[0].log.worn.sum(), len(found.fun) // 6)
    blocks = len(found.fun) // rows
    jacobian = found.jac[: blocks * rows].reshape(blocks, rows, -1)
    evidence = weigh(jacobian, found.fun[: blocks * rows].reshape(blocks, rows), found.x)
    clocks = [p.clock(found.x[:2], s) for p, s in zip(problems, found.x[2:], strict=True)]
    variance = sum(problem.variance for problem in problems)
    logs = [str(trial.log.path) for trial in trials]
    return StrapFit(found.x, evidence, logs, clocks, 2 * found.cost / max(variance, 1e-12))


def wearer_motion(trial: RigTrial, clock: WearerClock) -> Vector:
    """The wearer's angle and velocity at each step, on the machine's clock. NaN if not logged."""
    log = trial.log
    angle = resampled(trial.times + clock.shift, log.times - log.times[0], log.wearer)
    return _with_rate(low_pass(angle, _SMOOTH_HZ, trial.step) + clock.offset, trial.step)


def strapped(trial: RigTrial, straps: Vector, clock: WearerClock) -> RigTrial:
    """The trial with the torque of these straps as its external torque, while it has a wearer."""
    exo = _with_rate(low_pass(trial.angle, _SMOOTH_HZ, trial.step), trial.step)
    torque = np.tensordot(straps, wearer_motion(trial, clock) - exo, 1)
    known = trial.within(_EDGE_S - clock.shift, trial.times[-1] - _EDGE_S - clock.shift)
    return replace(known, external=np.nan_to_num(torque))
