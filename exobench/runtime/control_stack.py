"""All that runs on the robot's computer: predictor, reference and controller."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from exobench.controllers.base import Controller
from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.predictors.base import Predictor
from exobench.runtime.blend import Blend, ReferenceSettings, State
from exobench.runtime.forecast_errors import ForecastErrors
from exobench.runtime.soft_start import SoftStart
from exobench.signals import Datasets, Feedback, Forecast, Sample, record

if TYPE_CHECKING:
    from exobench.runtime.look_ahead import LookAhead

_Log = dict[str, list[tuple[float, float]]]
# Long enough that jitter seldom calls for a second look between two samples.
_LOOK_AHEAD_SAMPLES = 1.6
_LONGEST_GAP_S = 0.1
_DROPOUT_S = 0.15
_FEWEST_TICKS_AHEAD, _MOST_TICKS_AHEAD = 5, 40


class Command(NamedTuple):
    """A packet on the command link, with the times of the data that it rests on."""

    time: float
    sensor_time: float
    """Of the driven joint whose newest angle is oldest."""
    feedback_time: float
    torque: list[float] | None
    """None while there is no forecast or no feedback to act on."""
    sensor_trouble: str = ""
    """What was wrong with the last IMU packet, if anything."""


class Question(NamedTuple):
    """All that a controller is given at one tick."""

    time: float
    reference: Forecast
    feedback: Feedback


class ControlStack:
    """Causality is structural: arrived packets are all that this object is given."""

    def __init__(
        self,
        predictor: Predictor,
        controller: Controller | None,
        settings: ReferenceSettings,
        joints: tuple[str, ...],
        period: float,
    ) -> None:
        self._predictor, self._controller = predictor, controller
        self._joints = len(joints)
        self.lead = settings.lead_ms / 1000
        self._blend = Blend(settings.blend_ms, period, len(joints))
        self._look_ahead = _look_ahead(predictor, self._blend, period)
        self._coming: Iterator[tuple[Forecast, list[float]]] | None = None
        self._spoilt = False
        self._inbox: list[Sample] = []
        self._undated: list[Sample] = []
        self._joint_times = dict.fromkeys(joints, 0.0)
        self._sensor_time, self._sensor_trouble = 0.0, ""
        self._renewed = 0.0
        self._errors = ForecastErrors(joints, period, predictor.setup.sample_period)
        self._weighs_trust = bool(controller and controller.weighs_trust)
        gentle = settings.soft_start and not self._weighs_trust
        self._soft_start = SoftStart(self._errors, period) if gentle else None
        self._recent_error = np.zeros(len(joints))
        self._longest_gap = max(_LONGEST_GAP_S, 1.5 * predictor.setup.sample_period)
        self._indicators: _Log = {}
        self._events: _Log = {}
        self._nothing = [math.nan] * self._joints
        self.trace = self._nothing * 4
        """The last tick's forecast angle, spread, reference angle and torque, end to end."""
        self.question: Question | None = None
        """Without a controller, what it would have been asked. The tick then awaits `answer`."""

    def answer(self, command: Command, torque: list[float]) -> Command:
        """Complete the command of the tick that left a question."""
        self.question = None
        self.trace[-self._joints :] = torque
        return command._replace(torque=torque)

    def receive(self, sample: Sample) -> None:
        self._inbox.append(sample)
        self._undated.append(sample)

    def receive_channels(self, sample: Sample) -> None:
        """Take a sample that is not meant to hold angles, and so says nothing of the IMUs."""
        self._inbox.append(sample)

    def unmeasured(self, time: float) -> bool:
        """Whether a driven joint has had no new angle for longer than a few lost packets take."""
        return time - self._renewed > self._longest_gap

    def drain(self) -> Datasets:
        """Indicators and predicted events since the last call, at each tick that had a sample."""
        table = {}
        for name, rows in self._indicators.items():
            times, values = np.array(rows).T
            table[f"indicators/{name}/value"] = values, "Hz" if name.endswith("_hz") else "1"
            table[f"indicators/{name}/time"] = times, "s"
        for name, rows in self._events.items():
            times, dues = np.array(rows).T
            table[f"forecast/events/{name}/due"] = dues, "s"
            table[f"forecast/events/{name}/time"] = times, "s"
        self._indicators, self._events = {}, {}
        return table

    def tick(self, time: float, feedback: Feedback | None) -> Command:
        """Call it once a period."""
        ready: tuple[Forecast | None, list[float]] | None
        if self._inbox or not self._coming or not (ready := next(self._coming, None)):
            if self._undated:
                self._date_inbox(time)
            try:
                ready = self._refer(time, feedback)
            except PLUGIN_FAILURES as error:
                name = type(self._predictor).__name__
                raise blame(f"At {time:.3f} s the predictor {name}", error) from error
        reference, trace = ready
        if reference is None or feedback is None:
            # The controller is spared a non-finite forecast, which would poison an integrator.
            torque = self._nothing if self._spoilt else None
        else:
            torque = self._control(time, self._earned(time, reference, feedback), feedback)
        self.trace = trace + (torque or self._nothing)
        feedback_time = feedback.time if feedback else 0.0
        fields = time, self._sensor_time, feedback_time, torque, self._sensor_trouble
        return record(Command, fields)

    @property
    def authority(self) -> float:
        """How far the forecast leads the leg: 1, except during a soft start."""
        return self._soft_start.authority if self._soft_start else 1.0

    def _earned(self, time: float, reference: Forecast, feedback: Feedback) -> Forecast:
        self._errors.keep(time + self.lead, reference)
        if self._weighs_trust:
            own = 0.0 if reference.spread is None else reference.spread
            return reference._replace(spread=np.maximum(own, self._recent_error))
        if not self._soft_start:
            return reference
        if time - self._renewed > self._longest_gap + _DROPOUT_S:
            self._errors.forget()
            self._soft_start.judge()
        return self._soft_start.lead(reference, feedback)

    def _date_inbox(self, now: float) -> None:
        """Note how fresh each driven joint's data are, from their stamps alone."""
        times = self._joint_times
        for stamp, values in self._undated:
            trouble = ""
            if (ahead := stamp - now) > 1e-9:
                # It misleads as much as a stamp that far back. Taken as "now", it would hide any
                # delay; taken as it is, it would hide an outage.
                stamp, trouble = now - ahead, f"is stamped {ahead * 1000:.0f} ms in the future"
            for joint, newest in times.items():
                if not math.isfinite(values.get(joint, math.nan)):
                    trouble = f"has no {joint}"
                elif stamp > newest:
                    times[joint] = stamp
            self._sensor_trouble = trouble
        for sample in self._undated:
            self._errors.observe(sample)
        self._recent_error = np.array(self._errors.rms)
        if self._soft_start:
            self._soft_start.judge()
        self._undated.clear()
        if (oldest := min(times.values())) > self._sensor_time:
            self._sensor_time = oldest
            self._renewed = now

    def _refer(self, time: float, feedback: Feedback | None) -> tuple[Forecast | None, list[float]]:
        """This tick's reference, if there is one, and the trace up to the torque."""
        target, ahead, observed = time + self.lead, self._look_ahead, bool(self._inbox)
        known, before, self._coming = ahead.end() if ahead else None, None, None
        if observed:
            before = known or self._forecast(target)[1]
            for sample in self._inbox:
                self._predictor.observe(sample)
            self._inbox.clear()
            _log(self._indicators, time, self._predictor.indicators(), "indicator", "gait_phase")
        forecast: Forecast | None
        ready: tuple[Forecast | None, list[float]]
        # The first forecast goes the long way, so that a warm-up compiles both.
        if ahead and feedback and (known or before) and (coming := ahead.begin(target, before)):
            self._coming = coming
            ready = next(coming)
            forecast = ready[0]
        else:
            forecast, state = self._forecast(target)
            if before is not None and state is not None:
                self._blend.absorb(before, state)
            self._spoilt = bool(forecast and feedback and not state)
            ready = self._blended(forecast, state, feedback)
        if observed and forecast is not None and forecast.events:
            _log(self._events, time, forecast.events, "event", "ic_r")
        return ready

    def _blended(
        self, forecast: Forecast | None, state: State | None, feedback: Feedback | None
    ) -> tuple[Forecast | None, list[float]]:
        nothing = self._nothing
        if forecast is None or state is None or feedback is None:
            return None, nothing + nothing + (feedback.angle.tolist() if feedback else nothing)
        joints, spread = self._joints, forecast.spread
        blended = self._blend.advance(state)
        trace = state[:joints] + (nothing if spread is None else spread.tolist()) + blended[:joints]
        row = np.array(blended)
        angle, velocity, acceleration = row[:joints], row[joints:-joints], row[-joints:]
        return record(Forecast, (angle, velocity, acceleration, spread, forecast.events)), trace

    def _forecast(self, target: float) -> tuple[Forecast | None, State | None]:
        """The forecast, and its state if that is finite."""
        forecast = self._predictor.forecast(target)
        if forecast is None:
            return None, None
        joints = self._joints
        if not isinstance(forecast, Forecast):
            raise TypeError(f"forecast() returned a {type(forecast).__name__}, not a Forecast")
        angle, velocity, acceleration, spread, _ = forecast
        try:
            state = angle.tolist() + velocity.tolist() + acceleration.tolist()
            total = sum(state)
            fits = len(angle) == len(velocity) == len(acceleration) == joints
        except (AttributeError, TypeError):
            fits = False
        if not fits:
            raise ValueError(f"angle, velocity and acceleration must be arrays of {joints} numbers")
        if spread is not None and getattr(spread, "shape", None) != (joints,):
            raise ValueError(f"spread must be None or an array of {joints} numbers")
        return forecast, state if math.isfinite(total) else None

    def _control(self, time: float, reference: Forecast, feedback: Feedback) -> list[float]:
        if self._controller is None:
            self.question = Question(time, reference, feedback)
            return self._nothing
        try:
            returned = self._controller.command(time, reference, feedback)
            torque = np.asarray(returned, float)
            if torque.shape != (self._joints,):
                raise ValueError(f"command() returned {returned!r}, not {self._joints} torques")
        except PLUGIN_FAILURES as error:
            name = type(self._controller).__name__
            raise blame(f"At {time:.3f} s the controller {name}", error) from error
        return torque.tolist()


def _look_ahead(predictor: Predictor, blend: Blend, period: float) -> "LookAhead | None":
    """For a predictor that has `forecast_many(times)`, unless samples come too often for it to pay.

    That gives what `forecast` would at each of the ascending `times`, as one Forecast whose arrays
    have a row for each. A subclass that changes `forecast` alone is asked tick by tick.
    """
    author = next(kind for kind in type(predictor).__mro__ if "forecast" in vars(kind))
    if "forecast_many" not in vars(author):
        return None
    ticks = round(_LOOK_AHEAD_SAMPLES * predictor.setup.sample_period / period)
    if ticks < _FEWEST_TICKS_AHEAD:
        return None
    from exobench.runtime.look_ahead import LookAhead  # Numba takes long to import.

    many = predictor.forecast_many  # type: ignore[attr-defined]
    return LookAhead(many, blend, period, min(ticks, _MOST_TICKS_AHEAD))


def _log(log: _Log, time: float, values: Mapping[str, float], kind: str, example: str) -> None:
    for name, value in values.items():
        if not name.isidentifier():
            raise ValueError(f"the {kind} {name!r} needs a name such as {example}")
        log.setdefault(name, []).append((time, float(value)))
