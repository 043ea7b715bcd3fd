"""All that runs on the robot's computer: predictor, reference and controller."""

import math
from typing import NamedTuple

import numpy as np

from exobench.controllers.base import FEEDBACK_FIELDS, REFERENCE, Controller, needs_of
from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.predictors.base import Predictor
from exobench.runtime.arrivals import Arrivals
from exobench.runtime.blend import FlatState, ReferenceSettings
from exobench.runtime.forecast_errors import ForecastErrors
from exobench.runtime.forecaster import Forecaster, RawForecast
from exobench.runtime.indicators import IndicatorLog
from exobench.runtime.packets import Command, FeedbackPacket
from exobench.runtime.soft_start import SoftStart
from exobench.signals import Datasets, Feedback, Forecast, Sample

_DROPOUT_S = 0.15


class ControlInputs(NamedTuple):
    """All that a controller is given at one tick."""

    time: float
    reference: Forecast
    feedback: Feedback


class ControlStack:
    """Turns arrived packets into commands. It is given nothing else, so it cannot look ahead.

    Call `prepare` and then `command`, once a period.
    """

    def __init__(
        self,
        predictor: Predictor,
        controller: Controller,
        settings: ReferenceSettings,
        joints: tuple[str, ...],
        period: float,
    ) -> None:
        sample_period = predictor.setup.sample_period
        self.controller = controller
        self.forecaster = Forecaster(predictor, settings, len(joints), period)
        self.arrivals = Arrivals(joints, sample_period)
        self._joints = len(joints)
        needs = needs_of(controller)
        self._follows = REFERENCE in needs
        self._fields = [name for name in needs if name in FEEDBACK_FIELDS]
        self._channels = [n for n in needs if n not in (REFERENCE, *FEEDBACK_FIELDS)]
        gentle = settings.soft_start and self._follows and not controller.weighs_trust
        self._errors = ForecastErrors(joints, period, sample_period)
        self._tracks_errors = gentle or controller.weighs_trust
        self._soft_start = SoftStart(self._errors, period) if gentle else None
        self._log = IndicatorLog("controller", "value", "stiffness_nm")
        self._time = 0.0
        self._packet: FeedbackPacket | None = None
        self._lacking = ""
        self.inputs: ControlInputs | None = None
        """What the controller is about to be given. None while it lacks something that it needs."""
        self.has_feedback = False
        self.reference_angle = [math.nan] * len(joints)
        """The blended forecast, or else the encoders' angle."""

    @property
    def authority(self) -> float:
        """How far the forecast leads the leg: 1, except during a soft start."""
        return self._soft_start.authority if self._soft_start else 1.0

    def prepare(self, time: float, packet: FeedbackPacket | None) -> None:
        """Work out this tick's `inputs` from the samples so far and the newest feedback."""
        samples = self.arrivals.take(time)
        if samples and self._tracks_errors:
            self._score(samples)
        self.has_feedback = packet is not None
        self.forecaster.update(time, samples, needed=self.has_feedback)
        self.inputs = None
        self._time = time
        self._packet = packet
        self._lacking = ""
        if packet is None:
            return
        feedback = packet.feedback(self.arrivals.channels)
        self._lacking = self._missing(feedback)
        self.reference_angle = packet.angle
        reference = None
        if raw := self.forecaster.raw:
            state = self.forecaster.blend.advance(raw.state)
            self.reference_angle = state[: self._joints]
            reference = self._reference(time, state, raw, feedback)
        elif not self._follows:
            reference = _own_motion(feedback)
        if reference and not self._lacking:
            self.inputs = ControlInputs(time, reference, feedback)

    def command(self) -> Command:
        """Ask the controller, and return the packet for the drives."""
        torque = None
        if self.inputs:
            torque = self._control(self.inputs)
        elif self._packet and self._follows and self.forecaster.spoilt:
            # The controller is spared a non-finite forecast, which would poison an integrator.
            torque = [math.nan] * self._joints
        sensor_time, feedback_time = self._stamps()
        trouble = self.arrivals.trouble if self._follows else ""
        return Command(self._time, sensor_time, feedback_time, torque, trouble, self._lacking)

    def drain(self) -> Datasets:
        """What the predictor and the controller have logged since the last call."""
        return {**self.forecaster.drain(), **self._log.drain()}

    def _score(self, samples: list[Sample]) -> None:
        for sample in samples:
            self._errors.observe(sample)
        if self._soft_start:
            self._soft_start.judge()

    def _reference(
        self, time: float, state: FlatState, raw: RawForecast, feedback: Feedback
    ) -> Forecast:
        """The blended `state` as a controller gets it, in the light of the recent errors."""
        spread = raw.spread
        if self._tracks_errors:
            self._errors.keep(time + self.forecaster.lead, state)
            if not self._soft_start:
                errors = self._errors.rms
                spread = list(map(max, spread, errors)) if spread else errors
        row = np.array(state, float)
        joints = self._joints
        reference = Forecast(
            row[:joints],
            row[joints:-joints],
            row[-joints:],
            np.array(spread, float) if spread else None,
            raw.events,
        )
        if not self._soft_start:
            return reference
        if self.arrivals.overdue_s(time) > _DROPOUT_S:
            self._errors.forget()
            self._soft_start.judge()
        return self._soft_start.lead(reference, feedback)

    def _missing(self, feedback: Feedback) -> str:
        for name in self._fields:
            if getattr(feedback, name) is None:
                return name
        for name in self._channels:
            if name not in feedback.channels:
                return name
        return ""

    def _stamps(self) -> tuple[float, float]:
        """When the oldest needed input was measured: on the wearer, and on the exoskeleton."""
        now = self._time
        packet = self._packet
        packet_time = packet.time if packet else 0.0
        sensor_time = self.arrivals.angle_time if self._follows else now
        feedback_time = packet_time if self._fields else now
        for name in self._channels:
            if packet and name in packet.channels:
                feedback_time = packet_time
            else:
                sensor_time = min(sensor_time, self.arrivals.channel_times.get(name, now))
        return sensor_time, feedback_time

    def _control(self, inputs: ControlInputs) -> list[float]:
        try:
            returned = self.controller.command(*inputs)
            torque = np.asarray(returned, float)
            if torque.shape != (self._joints,):
                raise ValueError(f"command() returned {returned!r}, not {self._joints} torques")
            # A class from the first release may keep a value of its own under this name.
            if callable(tell := self.controller.indicators) and (indicators := tell()):
                self._log.add(inputs.time, indicators)
        except PLUGIN_FAILURES as error:
            name = type(self.controller).__name__
            raise blame(f"At {inputs.time:.3f} s the controller {name}", error) from error
        return torque.tolist()


def _own_motion(feedback: Feedback) -> Forecast:
    """Stands in for a forecast that is missing, and says with its spread that nothing is known."""
    size = len(feedback.angle)
    return Forecast(
        feedback.angle.copy(), feedback.velocity.copy(), np.zeros(size), np.full(size, math.inf)
    )
