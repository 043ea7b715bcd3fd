"""The network that Zeng, Yang and Yin (2019) compare their state-space model with."""

from pathlib import Path

import numpy as np

from exobench import settings as base
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.predictors.emg.activation import MEMORY_S, EmgWatch, activate, check_setup
from exobench.predictors.emg.models import FORCE, NetworkModel
from exobench.predictors.emg.network import respond
from exobench.predictors.emg.timeline import Timeline
from exobench.signals import Forecast, Sample

BUNDLED = Path(__file__).with_name("bpnn.h5")
_REACH_S = 0.3


class Bpnn(Predictor):
    """A baseline: one joint from EMG and force by a small network, which never sees the angle.

    It has no dynamics, so its estimate is as rough as the EMG. A forecast goes on at the
    estimated velocity for at most 0.3 s.
    """

    class Settings(base.Settings):
        model: base.InputFile | None = None
        """From `exobench train bpnn`. Default: one for the simulated people of knee-rig."""

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        super().__init__(setup, settings)
        self._model = model = NetworkModel.load(self.settings.model or BUNDLED)
        inputs = model.inputs
        self._watch = EmgWatch(model.inputs)
        check_setup("bpnn", inputs, model.has_force, setup)
        names = (*inputs.emg, FORCE if model.has_force else "")
        # A state is the held features, the activations and the held force.
        start = np.zeros(2 * len(inputs.emg) + 1)
        self._line = Timeline(names, inputs.period, round(MEMORY_S / inputs.period), start)

    def observe(self, sample: Sample) -> None:
        line = self._line
        inputs = self._model.inputs
        line.add(sample)
        self._watch.observe(sample)
        muscles = len(inputs.emg)
        rate = inputs.period / inputs.smoothing
        for step in range(line.stale, line.newest + 1):
            state = line.states[step]
            values = line.values[step]
            state[:] = line.states[step - 1]
            activate(values, inputs.ceiling, rate, state[:muscles], state[muscles:])
            if not np.isnan(values[-1]):
                state[-1] = values[-1]
        line.forget()

    def forecast(self, time: float) -> Forecast | None:
        line = self._line
        if not line.newest:
            return None
        x = line.states[line.newest, len(self._model.inputs.emg) :]
        angle, velocity = (respond(self._model.network, x, output) for output in (0, 1))
        horizon = line.since_newest(time)
        angle += velocity * min(max(horizon, -_REACH_S), _REACH_S)
        moving = abs(horizon) < _REACH_S
        return Forecast(np.array([angle]), np.array([velocity * moving]), np.zeros(1))
