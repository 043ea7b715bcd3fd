"""Whole strides and gait events from a gait model, after Tanghe et al. (2020)."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import Field

from exobench import settings as base
from exobench.errors import InputError
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.predictors.ppca_mhe.conformity import CHECK_S, Conformity
from exobench.predictors.ppca_mhe.foot_switches import FootSwitches
from exobench.predictors.ppca_mhe.gait_model import GaitModel
from exobench.predictors.ppca_mhe.gait_state import PHASE, RATE, RATE_BOUNDS, SWITCHED, GaitState
from exobench.predictors.ppca_mhe.mhe import Belief, Mhe
from exobench.predictors.ppca_mhe.phase_search import PhaseMatch, PhaseSearch
from exobench.predictors.ppca_mhe.velocities import VelocityState
from exobench.signals import Forecast, Sample, Vector

_SEARCH_EVERY_S = 0.1
_LOST_AFTER_S = 1.0
"""After a gap this long, or this long with no trust, the estimate is dropped."""
_SWITCH_GATE = 0.15
"""In strides: a switch further than this from its expected event is ignored."""
_OVERDUE = 0.03
"""In strides: an event judged no further past than this is due now, not a stride later."""
_FADE_FROM_S = 1 / RATE_BOUNDS[0]
_FADE = Polynomial([1, 0, 0, 0, -35, 84, -70, 20])
"""From 1 to 0 in a second, with three derivatives that vanish at both ends."""
_WIDEST_DIFFERENCE = 2.5
"""In sample periods: angles further apart give no velocity."""
_LONGEST_TRAVEL_S = 0.4
"""The error of holding grows with the horizon up to this."""


class _Past(NamedTuple):
    time: float
    angles: Vector
    belief: Belief | None


class PpcaMhe(Predictor):
    """Fits stride rate, phases and a gait model's latents to the angles, and plays the stride on.

    It uses every joint of the model that the samples hold, and foot switches if there are any.
    Until it has found the phase, and in any motion unlike its model, it fades to holding the
    angles and outputs no events.
    """

    class Settings(base.Settings):
        model: base.InputFile | None = None
        """A file from `exobench train ppca-mhe`. By default, the bundled healthy walking."""
        latents: int | None = Field(None, ge=0)
        """How many of the model's modes to fit (m); 0 is the mean alone. By default, all."""
        window: int = Field(10, ge=1, le=100)
        """Samples fitted at once (N); 1 is an iterated Kalman filter with bounds."""
        fit: Literal["angles", "velocities"] = "angles"
        """What is fitted. "velocities" is the paper's own estimator, with no foot switches."""

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        super().__init__(setup, settings)
        path = self.settings.model
        latents = self.settings.latents
        model = GaitModel.load(path) if path else GaitModel.bundled()
        if absent := [joint for joint in setup.joints if joint not in model.joints]:
            raise InputError(
                f"The gait model has no {', '.join(absent)}. Train it on recordings that do."
            )
        if latents is None:
            latents = len(model.modes)
        elif latents > len(model.modes):
            raise InputError(
                f"predictor.latents is {latents}, but the model has only {len(model.modes)}."
            )
        self._joints = [name for name in model.joints if name in setup.joints + setup.channels]
        self._asked = np.array([self._joints.index(joint) for joint in setup.joints])
        on_angles = self.settings.fit == "angles"
        self._switches = FootSwitches(setup.channels if on_angles else ())
        self._space = (
            GaitState(model, self._joints, latents, bool(self._switches.sides))
            if on_angles
            else VelocityState(model, self._joints, latents)
        )
        self._search = PhaseSearch(self._space.series[:, 0])
        self._conformity = Conformity(len(self._joints))
        self._past: deque[_Past] = deque(maxlen=math.ceil(4 * CHECK_S / setup.sample_period) + 2)
        self._held = np.full(len(self._joints), np.nan)
        self._stamps = np.full(len(self._joints), -np.inf)
        self._time = self._searched = self._trusted = -math.inf
        self.estimator: Mhe | None = None
        """The present window and its solution, once the phase has been found."""

    def observe(self, sample: Sample) -> None:
        time = float(sample.time)
        if not math.isfinite(time):
            return
        angles = np.array([sample.values.get(joint, np.nan) for joint in self._joints], float)
        angles[np.isinf(angles)] = np.nan
        fresh = ~np.isnan(angles) & (time > self._stamps)
        gap = time - self._time
        travel = np.where(self._stamps == self._time, angles - self._held, np.nan)
        self._held[fresh] = angles[fresh]
        self._stamps[fresh] = time
        self._search.add(time, angles)
        if time > self._time and fresh.any():
            self._step(time, angles)
        if self.estimator and isinstance(self._space, VelocityState):
            # A difference of two angles is the velocity halfway between them.
            close = 0 < gap < _WIDEST_DIFFERENCE * self.setup.sample_period
            if close and time - gap / 2 > self.estimator.arrival.time:
                self.estimator.add(time - gap / 2, travel / gap)
            newest = self.estimator.newest
            self.estimator.newest = self._space.anchored(newest, self._stamps, self._held)
        elif self.estimator:
            measured = np.concatenate([angles, self._switch_phases(sample, self.estimator.newest)])
            if not np.isnan(measured).all():
                self.estimator.add(time, measured)

    def forecast(self, time: float) -> Forecast | None:
        if (found := self._motion(time)) is None:
            return None
        (angle, velocity, acceleration, _), spread = found
        return Forecast(angle, velocity, acceleration, spread, self._events())

    def jerk(self, time: float) -> Vector | None:
        """The third derivative of `forecast(time).angle`, in rad/s³."""
        found = self._motion(time)
        return None if found is None else found[0][3]

    def indicators(self) -> Mapping[str, float]:
        """The flag `conforms`, and while it is 1, `cadence_hz` and `gait_phase`.

        The phase runs from 0 to 1, from right initial contact.
        """
        if (state := self._conforming()) is None:
            return {"conforms": 0.0}
        rate = float(state.mean[RATE])
        phase = float(state.mean[PHASE])
        return {"conforms": 1.0, "cadence_hz": rate, "gait_phase": phase % 1}

    def _conforming(self) -> Belief | None:
        return self.estimator.newest if self.estimator and self._conformity.trust >= 0.5 else None

    def _step(self, time: float, angles: Vector) -> None:
        step = time - self._time
        self._time = time
        if self._conformity.trust and step < _LOST_AFTER_S:
            self._trusted = time
        if time - self._trusted >= _LOST_AFTER_S:
            self.estimator = None
        self._judge(time, step, angles)
        if time - self._searched >= _SEARCH_EVERY_S:
            self._searched = time
            self._find_phase(time)

    def _judge(self, time: float, step: float, angles: Vector) -> None:
        past = self._past
        if past and self.estimator:
            past[-1] = past[-1]._replace(belief=self.estimator.newest)
        while len(past) > 1 and past[1].time <= time - 0.95 * CHECK_S:
            past.popleft()
        if past and CHECK_S / 2 < time - past[0].time < _LOST_AFTER_S:
            _, before, belief = past[0]
            error = variance = np.full(len(angles), np.nan)
            if belief:
                ahead = time - belief.time
                motion, variance = self._space.motion(belief.mean, belief.covariance, ahead)
                error = angles - motion[0]
            self._conformity.judge(min(step, CHECK_S), angles - before, error, variance)
        self._conformity.advance(step, self.estimator is not None)
        past.append(_Past(time, self._held.copy(), None))

    def _find_phase(self, time: float) -> None:
        held = None
        if self.estimator:
            newest = self.estimator.newest
            now = self._space.advance(newest.mean, time - newest.time)
            held = PhaseMatch(now[RATE], now[PHASE])
        if match := self._search.better(time, held):
            mean = np.zeros_like(self._space.start)
            mean[RATE], mean[PHASE] = match
            start = Belief(time, mean, np.diag(self._space.start))
            self.estimator = Mhe(self._space, self.settings.window, start)
            self._trusted = time
            self._conformity.restart()

    def _switch_phases(self, sample: Sample, newest: Belief) -> Vector:
        """For each event that the switches have just seen, what its row of the state must be."""
        space = self._space
        phases = np.full(len(space.switched), np.nan)
        for time, name in self._switches.events(sample):
            place = SWITCHED.index(name)
            event = space.switched[place]
            expected = space.event_rows[event] @ space.advance(newest.mean, time - newest.time)
            error = (space.event_mean[event] - expected + 0.5) % 1 - 0.5
            if abs(error) < _SWITCH_GATE:
                phases[place] = expected + error + (sample.time - time) * newest.mean[RATE]
        return phases

    def _events(self) -> dict[str, float] | None:
        if (state := self._conforming()) is None:
            return None
        space = self._space
        strides = (space.event_mean - space.event_rows @ state.mean + _OVERDUE) % 1 - _OVERDUE
        due = state.time + np.maximum(strides, 0) / state.mean[RATE]
        return dict(zip(space.events, due.tolist(), strict=True))

    def _motion(self, time: float) -> tuple[Vector, Vector] | None:
        """The angle with its three derivatives, and its spread."""
        asked = self._asked
        conformity = self._conformity
        held = self._held[asked]
        if np.isnan(held).any():
            return None
        travel = np.minimum(abs(time - self._stamps[asked]), _LONGEST_TRAVEL_S) / CHECK_S
        variance = conformity.movement[asked] * travel**2
        motion = np.zeros((4, len(asked)))
        trust = conformity.trust
        if self.estimator and trust and time - self._time < _FADE_FROM_S + 1:
            since, mean, covariance = self.estimator.newest
            model, doubt = self._space.motion(mean, covariance, time - since)
            motion = model[:, asked]
            motion[0] -= held
            away = motion[0] ** 2
            motion *= trust
            if (late := time - self._time - _FADE_FROM_S) > 0:
                # The leg must not walk on through an outage. This is Leibniz's product rule.
                a, b, c, d = (_FADE.deriv(order)(late) for order in range(4))
                rule = [[a, 0, 0, 0], [b, a, 0, 0], [c, 2 * b, a, 0], [d, 3 * c, 3 * b, a]]
                motion = np.array(rule) @ motion
                trust = max(trust * a, 0.0)
            doubt = (doubt * conformity.inflation)[asked]
            variance = trust * doubt + (1 - trust) * (variance + trust * away)
        motion[0] += held
        return motion, np.sqrt(variance + self._space.angle_noise[asked])
