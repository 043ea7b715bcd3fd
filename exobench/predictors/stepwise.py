"""From forecasts a whole number of samples ahead to one smooth curve in time."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from exobench import settings as base
from exobench.jit import njit
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.signals import Forecast, Sample, Vector

StepNumbers = NDArray[np.int_]

LONGEST_HORIZON = 2.0
"""Seconds after a joint's newest sample at which its forecast comes to rest."""
_SPLINE = np.array(
    [
        [1, 26, 66, 26, 1, 0],
        [-5, -50, 0, 50, 5, 0],
        [10, 20, -60, 20, 10, 0],
        [-10, 20, 0, -20, 10, 0],
        [5, -20, 30, -20, 5, 0],
        [-1, 5, -10, 10, -5, 1],
    ]
)
"""A piece of the quintic B-spline times 120, as (powers, knots)."""


class Track(Protocol):
    """A method's state for one joint."""

    @property
    def newest(self) -> float:
        """The time of its newest sample; minus infinity before the first."""

    def add(self, time: float, value: float) -> bool:
        """Take in a finite sample, and tell whether that changed anything."""

    def plan(self, end: float) -> None:
        """Get ready to forecast from `end`, which is within a period of `newest`."""

    def ahead(self, steps: StepNumbers) -> Vector:
        """Rows of angle and any spread, at ascending periods from `end`, which may be negative."""


class Stepwise(Predictor):
    """Runs one track for each joint, and joins its steps with a smoothed quintic B-spline.

    Velocity and acceleration are the spline's exact derivatives. Tracks plan at the first forecast
    after a sample, and only the spline pieces that are asked for are computed.
    """

    class Settings(base.Settings):
        smoothing_ms: float = Field(40.0, ge=0, le=200)
        """Width of the lag-free smoothing of the forecast; more gives calmer acceleration. Less
        than 0.6 sample periods counts as that much."""
        smooth: bool = True
        """False: no smoothing at all, so that the forecast passes through each step's value."""

    has_spread: ClassVar[bool] = False

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        super().__init__(setup, settings)
        period = self._period = setup.sample_period
        smoothing = self.settings.smoothing_ms / 1000 if self.settings.smooth else None
        self._basis = piece_basis(smoothing, period)
        self._half = self._basis.shape[1] // 2
        self._last_step = math.ceil(LONGEST_HORIZON / period)
        self._tracks = self._new_tracks()
        self._origin: float | None = None
        self._lags: list[int] = []
        self._pieces: dict[int, Vector] = {}

    def _track(self) -> Track:
        """A fresh track. A method whose tracks differ by joint overrides `_new_tracks` instead."""
        raise NotImplementedError

    def _new_tracks(self) -> Sequence[Track]:
        return [self._track() for _ in self.setup.joints]

    def observe(self, sample: Sample) -> None:
        if not math.isfinite(sample.time):
            return
        for joint, track in zip(self.setup.joints, self._tracks, strict=True):
            angle = sample.values.get(joint, math.nan)
            if math.isfinite(angle) and track.add(sample.time, angle):
                self._origin = None

    def forecast(self, time: float) -> Forecast | None:
        origin = self._origin
        if origin is None and (origin := self._plan()) is None:
            return None
        position = (time - origin) / self._period
        step = math.floor(position)
        piece = self._pieces.get(step)
        if piece is None:
            piece = self._piece(step)
        state = _evaluate(piece, position - step)
        return Forecast(state[0], state[1], state[2], state[3] if self.has_spread else None)

    def forecast_many(self, times: Vector) -> Forecast | None:
        """`forecast` at each of a few close, ascending times: the arrays have a row for each."""
        origin = self._origin
        if origin is None and (origin := self._plan()) is None:
            return None
        positions = (times - origin) / self._period
        first = math.floor(positions[0])
        final = math.floor(positions[-1])
        states = np.empty((4, len(times), len(self._tracks)))
        for index, track in enumerate(self._tracks):
            lag = self._lags[index]
            steps = _steps_around(first + lag, final + lag, self._half, self._last_step)
            _follow(track.ahead(steps), self._basis, positions, states, index)
        return Forecast(states[0], states[1], states[2], states[3] if self.has_spread else None)

    def _plan(self) -> float | None:
        newest = [track.newest for track in self._tracks]
        if -math.inf in newest:
            return None
        origin = self._origin = max(newest)
        self._lags = lags = []
        for track in self._tracks:
            lags.append(math.ceil((origin - track.newest) / self._period - 0.25))
            track.plan(origin - lags[-1] * self._period)
        self._pieces = {}
        return origin

    def _piece(self, step: int) -> Vector:
        """Polynomials from `step` to the next, of shape (angle ... spread, joints, powers)."""
        half = self._half
        last = self._last_step
        # Outside these steps every knot is the same, so one piece serves and the cache is bounded.
        if not 0 <= step <= last:
            step = min(max(step, -3 * half - max(self._lags)), last + half)
            if step in self._pieces:
                return self._pieces[step]
        piece = self._pieces[step] = np.zeros((4, len(self._tracks), 6))
        for index, track in enumerate(self._tracks):
            centre = step + self._lags[index]
            _fit(track.ahead(_steps_around(centre, centre, half, last)), self._basis, piece, index)
        return piece


@lru_cache(maxsize=512)
def _steps_around(first: int, final: int, half: int, last: int) -> StepNumbers:
    """The knots that the pieces from `first` to `final` rest on."""
    return np.arange(first + 1 - half, final + half + 1).clip(-2 * half, last)


@njit(cache=True, fastmath={"reassoc", "contract"})
def _fit(knots: Vector, basis: Vector, piece: Vector, joint: int) -> None:
    """Fill in one joint's polynomials from the start of its rows of angle and spread."""
    for row in range(2 + len(knots)):
        source = knots[row // 3]
        for power in range(basis.shape[2]):
            total = 0.0
            for knot in range(basis.shape[1]):
                total += source[knot] * basis[row, knot, power]
            piece[row, joint, power] = total


@njit(cache=True, inline="always")
def _horner(piece: Vector, row: int, joint: int, position: float) -> float:
    value = 0.0
    for power in range(piece.shape[2] - 1, -1, -1):
        value = value * position + piece[row, joint, power]
    return value


@njit(cache=True)
def _evaluate(piece: Vector, position: float) -> Vector:
    """Every polynomial's value. Compiled, since it may run at every control tick."""
    state = np.empty(piece.shape[:2])
    for row in range(piece.shape[0]):
        for joint in range(piece.shape[1]):
            state[row, joint] = _horner(piece, row, joint, position)
    return state


@njit(cache=True)
def _follow(knots: Vector, basis: Vector, positions: Vector, states: Vector, joint: int) -> None:
    """Fill in one joint's states, fitting each piece as the positions reach it."""
    piece = np.zeros((4, 1, 6))
    first = math.floor(positions[0])
    fitted = first - 1
    for index, position in enumerate(positions):
        step = math.floor(position)
        if step != fitted:
            fitted = step
            _fit(knots[:, step - first :], basis, piece, 0)
        for row in range(4):
            states[row, index, joint] = _horner(piece, row, 0, position - step)


def piece_basis(smoothing: float | None, period: float) -> Vector:
    """Maps the knots around a piece to its polynomials, as (angle ... spread, knots, powers).

    With a `smoothing` of None the angle passes through the knots. The spread is always the bare
    B-spline, since negative lobes could take it below zero.
    """
    angle = _through_knots() if smoothing is None else _smoothed(max(smoothing / period, 0.6))
    reach = (len(angle) - len(_SPLINE)) // 2
    derive = np.diag(np.arange(1, 6), -1) / period
    spread = np.pad(_SPLINE.T, ((reach, reach), (0, 0)))
    return np.array([angle, angle @ derive, angle @ derive @ derive, spread]) / 120


def _through_knots() -> Vector:
    """The quintic Hermite piece times 120, with slope and curvature from five knots at each end."""
    ends = np.array([[0, 0, 12, 0, 0], [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) * 10
    wanted = np.vstack([np.pad(ends, ((0, 0), (0, 1))), np.pad(ends, ((0, 0), (1, 0)))])
    powers = [
        [math.perm(n, k) * x ** max(n - k, 0) for n in range(6)] for x in (0, 1) for k in range(3)
    ]
    return np.ascontiguousarray(np.linalg.solve(powers, wanted).T, float)


def _smoothed(width: float) -> Vector:
    """The B-spline's piece times 120, after a kernel that is `width` samples wide.

    The kernel is a Gaussian times a polynomial, chosen so that kernel and B-spline together leave
    polynomials up to degree five unchanged.
    """
    reach = math.ceil(3.5 * width)
    taps = np.arange(-reach, reach + 1) / width
    powers = taps ** np.array([[0], [2], [4]])
    shapes = powers * np.exp(-(taps**2) / 2)
    # These second and fourth moments cancel the B-spline's own, which are 0.5 and 0.7.
    kernel = np.linalg.solve(powers @ shapes.T, [1, -0.5 / width**2, 0.8 / width**4]) @ shapes
    return np.array([np.convolve(row, kernel) for row in _SPLINE]).T
