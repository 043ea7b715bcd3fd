"""The Gaussian-process state-space model of Zeng, Yang and Yin (2019)."""

import math
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from exobench import settings as base
from exobench.predictors import gp_filter
from exobench.predictors.activation import MEMORY_S, check_setup
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.predictors.emg_models import FORCE, StateSpaceModel
from exobench.predictors.timeline import Timeline
from exobench.signals import Forecast, Sample, Vector

BUNDLED = Path(__file__).with_name("gp_ssm.h5")
_REACH_S = 0.3
_BRAKING_S = 0.1


class GpSsm(Predictor):
    """One joint from EMG, force and late angles, by a trained Gaussian process and a filter.

    It suits voluntary movement that does not repeat. It fails on a person, electrode site or
    load that it was not trained on, unless angle samples correct it.
    """

    class Settings(base.Settings):
        model: base.InputFile | None = None
        """From `exobench train gp-ssm`. Default: one for the simulated people of knee-rig."""
        mode: Literal["sparse", "exact"] = "sparse"
        """The exact process is the paper's, and too slow for real time."""
        inducing_points: int = Field(48, ge=4, le=1000)
        """The size of the sparse process. More is closer to the exact one, and slower."""
        use_angle: bool = True
        """Correct the estimate by angle samples, however late. False is the paper's setting."""
        use_force: bool = True
        """Correct it by force samples, if the model was trained with them."""
        angle_noise_deg: float = Field(1.5, ge=0.001, le=90)
        """The deviation granted to an angle sample. Lower follows the angles more closely, but an
        exoskeleton that drags the limb then chases its own forecast and can oscillate."""

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        super().__init__(setup, settings)
        chosen = self.settings
        model = StateSpaceModel.load(chosen.model or BUNDLED)
        force = chosen.use_force and model.noises.force > 0 and FORCE in setup.channels
        check_setup("gp-ssm", model.inputs, force, setup)
        process = model.process
        gp = process.exact() if chosen.mode == "exact" else process.sparse(chosen.inducing_points)
        noise = math.radians(chosen.angle_noise_deg) if chosen.use_angle else None
        fixed = gp_filter.constants(model, noise)
        self._model = gp, model.force, fixed, model.inputs.ceiling
        self._period = period = fixed.period
        names = setup.joints[0] if chosen.use_angle else "", FORCE if force else ""
        start = gp_filter.first_state(model, fixed)
        self._line = Timeline((*names, *model.inputs.emg), period, round(MEMORY_S / period), start)
        self._awaited = names[0]
        self._ahead = np.zeros((math.ceil(_REACH_S / period) + 1, len(start)))
        self._nothing = np.full((len(self._ahead), 2 + len(model.inputs.emg)), np.nan)
        self._known = 0

    def observe(self, sample: Sample) -> None:
        line = self._line
        line.add(sample)
        if math.isfinite(sample.values.get(self._awaited, math.nan) + sample.time):
            self._awaited = ""
        if line.stale <= line.newest:
            steps = slice(line.stale - 1, line.newest + 1)
            self._run(line.values[steps], line.offsets[steps], line.states[steps])
            self._ahead[0], self._known = line.states[line.newest], 1
            line.forget()

    def forecast(self, time: float) -> Forecast | None:
        if self._awaited or not self._known:
            return None
        period, last = self._period, len(self._ahead) - 1
        horizon = max(self._line.since_newest(time), -_BRAKING_S)
        step = int(min(max(horizon / period, 0), last - 1))
        if self._known < step + 2:
            steps = slice(self._known - 1, step + 2)
            self._run(self._nothing[steps], self._nothing[steps], self._ahead[steps])
            self._known = step + 2
        before, after = self._ahead[step : step + 2, : gp_filter.ANGLE_VARIANCE + 1].tolist()
        elapsed = min(horizon - step * period, period)
        acceleration = (after[1] - before[1]) / period
        angle = before[0] + (before[1] + acceleration * elapsed / 2) * elapsed
        velocity = before[1] + acceleration * elapsed
        spread = math.sqrt(max(before[-1] + (after[-1] - before[-1]) * elapsed / period, 0))
        if (beyond := horizon - last * period) > 0:
            # What the wearer intends this far ahead is unknown, so the joint comes to rest.
            left = math.exp(-beyond / _BRAKING_S)
            angle += velocity * _BRAKING_S * (1 - left)
            velocity, acceleration = velocity * left, -velocity * left / _BRAKING_S
            spread = min(spread * horizon / (last * period), 1.0)
        vectors = np.array([[min(max(angle, -3), 3)], [velocity], [acceleration], [spread]])
        return Forecast(vectors[0], vectors[1], vectors[2], vectors[3])

    def _run(self, values: Vector, offsets: Vector, states: Vector) -> None:
        gp_filter.run(*self._model, values, offsets, states)
