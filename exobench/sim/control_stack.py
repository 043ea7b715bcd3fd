"""All that runs on the robot's computer: predictor, reference and controller."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from exobench.controllers.base import Controller
from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.predictors.base import Predictor
from exobench.signals import Feedback, Forecast, Sample
from exobench.sim.reference import Blend, ReferenceSettings, State
from exobench.sim.run_file import Table

_Log = dict[str, list[tuple[float, float]]]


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
        self._inbox: list[Sample] = []
        self._undated: list[Sample] = []
        self._joint_times = dict.fromkeys(joints, 0.0)
        self._sensor_time, self._sensor_trouble = 0.0, ""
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

    def drain(self) -> Table:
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
        if self._undated:
            self._date_inbox(time)
        try:
            forecast, state = self._predict(time)
        except PLUGIN_FAILURES as error:
            name = type(self._predictor).__name__
            raise blame(f"At {time:.3f} s the predictor {name}", error) from error
        nothing = self._nothing
        torque = None
        if forecast is None or feedback is None:
            resting = nothing if feedback is None else feedback.angle.tolist()
            self.trace = nothing + nothing + resting + nothing
        elif state is None:
            # The controller is spared a non-finite forecast, which would poison an integrator.
            torque = nothing
            self.trace = nothing + nothing + feedback.angle.tolist() + nothing
        else:
            joints, spread = self._joints, forecast.spread
            blended = self._blend.advance(state)
            angle = blended[:joints]
            trace = state[:joints] + (nothing if spread is None else spread.tolist()) + angle
            rows = np.array(angle), np.array(blended[joints:-joints]), np.array(blended[-joints:])
            torque = self._control(time, Forecast(*rows, spread, forecast.events), feedback)
            self.trace = trace + torque
        feedback_time = feedback.time if feedback else 0.0
        return Command(time, self._sensor_time, feedback_time, torque, self._sensor_trouble)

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
        self._undated.clear()
        self._sensor_time = min(times.values())

    def _predict(self, time: float) -> tuple[Forecast | None, State | None]:
        target = time + self.lead
        forecast, state = self._forecast(target)
        if self._inbox:
            before = state
            for sample in self._inbox:
                self._predictor.observe(sample)
            self._inbox.clear()
            _log(self._indicators, time, self._predictor.indicators(), "indicator", "gait_phase")
            forecast, state = self._forecast(target)
            if forecast is not None and forecast.events:
                _log(self._events, time, forecast.events, "event", "ic_r")
            if before is not None and state is not None:
                self._blend.absorb(before, state)
        return forecast, state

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


def _log(log: _Log, time: float, values: Mapping[str, float], kind: str, example: str) -> None:
    for name, value in values.items():
        if not name.isidentifier():
            raise ValueError(f"the {kind} {name!r} needs a name such as {example}")
        log.setdefault(name, []).append((time, float(value)))
