"""From samples to one smooth reference: the predictor, its checks and the blend."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.predictors.base import Predictor
from exobench.runtime.blend import Blend, FlatState, ReferenceSettings
from exobench.runtime.indicators import IndicatorLog
from exobench.signals import Datasets, Forecast, Sample

# Long enough that jitter seldom calls for a second look between two samples.
_LOOK_AHEAD_SAMPLES = 1.6
_FEWEST_TICKS_AHEAD = 5
_MOST_TICKS_AHEAD = 40


@dataclass(slots=True)
class RawForecast:
    """One forecast as the predictor gave it."""

    state: FlatState
    spread: list[float] | None
    events: Mapping[str, float] | None


class Forecaster:
    """Feeds the predictor, and asks it for each tick's forecast.

    A predictor that has `forecast_many(times)` is asked for the coming ticks in one go. Until the
    next sample arrives they depend on time alone, and twenty cost little more than one.
    """

    def __init__(
        self, predictor: Predictor, settings: ReferenceSettings, joints: int, period: float
    ) -> None:
        self._predictor = predictor
        self._joints = joints
        self.lead = settings.lead_ms / 1000
        self.blend = Blend(settings.blend_ms, period, joints)
        """It is told of each jump. Whoever uses `raw` moves it on, once a period."""
        self._ticks_ahead = _ticks_ahead(predictor, period)
        self._ahead = period * np.arange(self._ticks_ahead + 1, dtype=np.float64)
        self._coming: Iterator[RawForecast] = iter(())
        self._ticks_left = 0
        self._indicators = IndicatorLog("indicators", "value", "gait_phase")
        self._events = IndicatorLog("forecast/events", "due", "ic_r", unit="s")
        self.raw: RawForecast | None = None
        """This tick's forecast, if there is one and it is finite."""
        self.spoilt = False
        """Whether this tick's forecast is not finite."""

    def update(self, time: float, samples: Sequence[Sample], *, needed: bool) -> None:
        """Call it once a period, with the samples that have arrived since the last call.

        It does not look ahead until its references are `needed`.
        """
        known = next(self._coming, None)
        self._ticks_left -= 1
        if known and self._ticks_left > 0 and not samples:
            self.raw = known
            return
        try:
            self._renew(time, samples, known, needed)
        except PLUGIN_FAILURES as error:
            name = type(self._predictor).__name__
            raise blame(f"At {time:.3f} s the predictor {name}", error) from error

    def drain(self) -> Datasets:
        """Indicators and predicted events since the last call, at each tick that had a sample."""
        return {**self._indicators.drain(), **self._events.drain()}

    def _renew(
        self, time: float, samples: Sequence[Sample], known: RawForecast | None, needed: bool
    ) -> None:
        """`known` is what the predictor has said of this tick already."""
        target = time + self.lead
        before = None
        if samples:
            before = known or self._ask(target)
            for sample in samples:
                self._predictor.observe(sample)
            self._indicators.add(time, self._predictor.indicators())
        self._coming = iter(())
        # The first forecast goes the long way, so that a warm-up compiles both.
        ahead = self._ask_ahead(target) if needed and (known or before) else None
        self.raw = ahead or self._ask(target)
        if before and self.raw:
            self.blend.absorb(before.state, self.raw.state)
        if samples and self.raw and self.raw.events:
            self._events.add(time, self.raw.events)

    def _ask(self, target: float) -> RawForecast | None:
        forecast = self._predictor.forecast(target)
        self.spoilt = False
        if forecast is None:
            return None
        joints = self._joints
        if not isinstance(forecast, Forecast):
            raise TypeError(f"forecast() returned a {type(forecast).__name__}, not a Forecast")
        angle, velocity, acceleration, spread, events = forecast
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
        self.spoilt = not math.isfinite(total)
        if self.spoilt:
            return None
        return RawForecast(state, None if spread is None else spread.tolist(), events)

    def _ask_ahead(self, target: float) -> RawForecast | None:
        """This tick's forecast, with the next ones kept for later. None unless all are finite."""
        if not self._ticks_ahead:
            return None
        forecast = self._predictor.forecast_many(target + self._ahead)  # type: ignore[attr-defined]
        if forecast is None:
            return None
        angle, velocity, acceleration, spread, events = forecast
        shape = len(self._ahead), self._joints
        if any(part is not None and part.shape != shape for part in forecast[:4]):
            raise ValueError(f"forecast_many() must give arrays of shape {shape}")
        states = np.concatenate([angle, velocity, acceleration], axis=1)
        if not math.isfinite(states.sum()):
            return None
        spreads = repeat(None) if spread is None else spread.tolist()
        self._coming = map(RawForecast, states.tolist(), spreads, repeat(events))
        self._ticks_left = self._ticks_ahead
        self.spoilt = False
        return next(self._coming)


def _ticks_ahead(predictor: Predictor, period: float) -> int:
    """0 for a predictor without `forecast_many`, or whose samples come too often for it to pay.

    That method gives what `forecast` would at each of the ascending `times`, as one Forecast whose
    arrays have a row for each. A subclass that changes `forecast` alone is asked tick by tick.
    """
    author = next(kind for kind in type(predictor).__mro__ if "forecast" in vars(kind))
    ticks = round(_LOOK_AHEAD_SAMPLES * predictor.setup.sample_period / period)
    if "forecast_many" not in vars(author) or ticks < _FEWEST_TICKS_AHEAD:
        return 0
    return min(ticks, _MOST_TICKS_AHEAD)
