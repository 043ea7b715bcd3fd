"""The Gaussian-process state-space model of Zeng, Yang and Yin (2019)."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from exobench import settings as base
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.predictors.emg.activation import MEMORY_S, EmgWatch, check_setup
from exobench.predictors.emg.gp import Posterior
from exobench.predictors.emg.models import FORCE, StateSpaceModel
from exobench.predictors.emg.timeline import Timeline
from exobench.predictors.gp_ssm import gp_filter
from exobench.signals import Forecast, Sample

BUNDLED = Path(__file__).with_name("gp_ssm.h5")
_REACH_S = 0.3
_BRAKING_S = 0.1
_SILENT_S = 0.3
_OFFSET_S = 2.0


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
        """The deviation granted to an angle sample. Lower follows the angles more closely."""
        angle_age_ms: float = Field(200.0, ge=1, le=1e6)
        """The age at which the newest angle's correction counts half. Higher is more accurate on a
        recording, but an exoskeleton that drags the limb can then oscillate."""

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        super().__init__(setup, settings)
        chosen = self.settings
        model = StateSpaceModel.load(chosen.model or BUNDLED)
        force = chosen.use_force and model.noises.force > 0 and FORCE in setup.channels
        check_setup("gp-ssm", model.inputs, force, setup)
        process = model.process
        gp = process.exact() if chosen.mode == "exact" else process.sparse(chosen.inducing_points)
        names = FORCE if force else "", *model.inputs.emg
        self._blind = _Filter(model, gp, ("", *names), None)
        self._sighted = None
        self._watch = EmgWatch(model.inputs)
        if chosen.use_angle:
            noise = math.radians(chosen.angle_noise_deg)
            self._sighted = _Filter(model, gp, (setup.joints[0], *names), noise)
        self._angle_time = -math.inf
        self._angle = math.nan
        self._offset = 0.0
        """The slow mean of what the angles differ by from the estimate without them."""
        self._usual_speed = math.sqrt(abs(model.start[1, 1]))

    def observe(self, sample: Sample) -> None:
        self._watch.observe(sample)
        self._blind.observe(sample)
        if self._sighted:
            self._sighted.observe(sample)
            angle = sample.values.get(self.setup.joints[0], math.nan)
            if math.isfinite(angle) and self._angle_time < sample.time < math.inf:
                share = min(sample.time - self._angle_time, 0.1) / _OFFSET_S
                if (estimate := self._blind.past_angle(sample.time)) is not None:
                    self._offset += share * (angle - estimate - self._offset)
                self._angle_time = sample.time
                self._angle = angle

    def forecast(self, time: float) -> Forecast | None:
        age = time - self._angle_time
        state = self._blind.state(time)
        if self._sighted is None:
            return None if state is None else Forecast(*state)
        if age == math.inf:
            return None
        if state is None or self._emg_is_silent:
            spread = min(self._usual_speed * (abs(age) + self.setup.sample_period), 1.0)
            return Forecast(*np.array([[self._angle], [0], [0], [spread]]))
        # A forecast overshoots what an old angle shows. If the exoskeleton drags the limb, that
        # comes back in the next angles, so the whole correction would make the loop oscillate.
        trust = 1 / (1 + (age / (self.settings.angle_age_ms / 1000)) ** 4)
        state[0] += self._offset
        return Forecast(*(state + trust * (self._sighted.state(time) - state)))

    def indicators(self) -> Mapping[str, float]:
        """`emg_silent` is 1 while angles come without EMG. It then holds the newest."""
        return {"emg_silent": float(self._emg_is_silent)}

    @property
    def _emg_is_silent(self) -> bool:
        return self._angle_time - self._watch.newest > _SILENT_S


class _Filter:
    """One run of the filter, over the channels `names`: angle, force and features."""

    def __init__(
        self, model: StateSpaceModel, gp: Posterior, names: Sequence[str], noise: float | None
    ) -> None:
        fixed = gp_filter.constants(model, noise)
        self._run = partial(gp_filter.run, gp, model.force, fixed, model.inputs.ceiling)
        self._period = period = fixed.period
        start = gp_filter.first_state(model, fixed)
        self._line = Timeline(names, period, round(MEMORY_S / period), start)
        self._ahead = np.zeros((math.ceil(_REACH_S / period) + 1, len(start)))
        self._nothing = np.full((len(self._ahead), len(names)), np.nan)
        self._known = 0

    def observe(self, sample: Sample) -> None:
        line = self._line
        line.add(sample)
        if line.stale <= line.newest:
            steps = slice(line.stale - 1, line.newest + 1)
            self._run(line.values[steps], line.offsets[steps], line.states[steps])
            self._ahead[0] = line.states[line.newest]
            self._known = 1
            line.forget()

    def past_angle(self, time: float) -> float | None:
        line = self._line
        step = line.newest + round(line.since_newest(time) / self._period)
        return line.states.item(min(step, line.newest), 0) if line.newest and step > 0 else None

    def state(self, time: float) -> Any:
        """Rows of angle, velocity, acceleration and spread, or None before any sample."""
        if not self._known:
            return None
        period = self._period
        last = len(self._ahead) - 1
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
        return np.array([[min(max(angle, -3), 3)], [velocity], [acceleration], [spread]])
