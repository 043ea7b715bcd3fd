"""An autoregressive model learnt online over a lossy link, after Zhang et al. (2015)."""

import math
from collections.abc import Mapping
from operator import mul
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from exobench import settings as base
from exobench.predictors.base import PredictorSetup
from exobench.predictors.mrls.anomaly import ParameterWatch
from exobench.predictors.mrls.least_squares import Fit
from exobench.predictors.stepwise import StepNumbers, Stepwise, Track
from exobench.signals import Sample, Vector

_RANGE_MARGIN = 0.25
"""A forecast may leave the range of angles seen so far by this share of that range."""
_TRIAL = 10.0
"""Seconds of motion from which the order is chosen."""
_ORDERS = (2, 3, 4, 6, 8, 10, 12, 16, 20)
_PAPER_ORDER = 10
_TIE = 1.05
"""The lowest order wins whose squared error is within this factor of the best."""
_MOVING = math.radians(3.0)
"""A joint moves while its recent samples span more than this."""
_RELEARN_DEPTH = 8
"""A sample that is later than this many periods repairs the regressor only."""


class Mrls(Stepwise):
    """An autoregressive model, fitted online and rolled forward (Zhang 2015).

    It learns within a second or two and needs no repeated stride, but its error grows fast with
    the horizon and with sensor noise.
    """

    class Settings(Stepwise.Settings):
        order: Annotated[int, Field(ge=1, le=200)] | Literal["auto"] = _PAPER_ORDER
        """Past samples in the model (n), or "auto" to choose from the first 10 s of motion."""
        forgetting: float = Field(0.997, ge=0.5, le=1)
        """Weight left to older data at each sample (λ); lower adapts faster and is noisier."""
        relearn: bool = True
        """Redo the updates that a late sample missed. The paper only repairs the regressor."""
        anomaly_threshold: float = Field(7.0, gt=1)
        """How many times its usual size the parameters' change must be to raise `anomaly`."""

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        super().__init__(setup, settings)
        self._watches = {joint: ParameterWatch() for joint in setup.joints}

    def observe(self, sample: Sample) -> None:
        super().observe(sample)
        for joint, watch in self._watches.items():
            angle = sample.values.get(joint, math.nan)
            if math.isfinite(angle) and math.isfinite(sample.time):
                watch.add(sample.time, angle)

    def indicators(self) -> Mapping[str, float]:
        """`order_JOINT` once it is chosen, and after a warm-up `parameter_change` and `anomaly`."""
        told = {
            f"order_{joint}": float(len(track.model.coefficients))
            for joint, track in zip(self.setup.joints, self._tracks, strict=True)
            if isinstance(track, OrderTrial) and track.over
        }
        changes = [watch.ratio for watch in self._watches.values() if watch.ratio is not None]
        if changes:
            # A geometric mean: a stumble shows in several joints, and a sensor's glitch in one.
            change = told["parameter_change"] = math.prod(changes) ** (1 / len(changes))
            told["anomaly"] = float(change > self.settings.anomaly_threshold)
        return told

    def _track(self) -> Track:
        settings = self.settings
        rest = settings.forgetting, self.setup.sample_period, settings.relearn
        if settings.order == "auto":
            return OrderTrial(*rest)
        return Autoregression(settings.order, *rest)


class Autoregression:
    """One joint's model y(k) = θ·[y(k−1) ... y(k−n)], fitted by eq. 14 to 16. It starts as hold."""

    def __init__(self, order: int, forgetting: float, period: float, relearn: bool) -> None:
        self._order = order
        self._forgetting = forgetting
        self._period = period
        self.fit = Fit.hold(order)
        self._depth = _RELEARN_DEPTH if relearn else 0
        self._earlier: list[Fit] = []  # The fit before each of the newest values.
        self.newest = -math.inf
        self._low = math.inf
        self._high = -math.inf
        # Oldest first, a period apart, ending at `newest`. What is not measured is a stand-in.
        self._values: list[float] = []
        self._measured: list[bool] = []

    def add(self, time: float, value: float) -> bool:
        steps = round(min((time - self.newest) / self._period, self._order + 2))
        if steps <= 0 and (-steps >= len(self._values) or self._measured[steps - 1]):
            return False
        self._low = min(self._low, value)
        self._high = max(self._high, value)
        if steps <= 0:
            self._repair(len(self._values) - 1 + steps, value)
            return True
        if steps > self._order + 1:  # The whole regressor would be stand-ins.
            self._values = []
            self._measured = []
            self._earlier = []
            steps = 1
        for _ in range(steps - 1):
            self._append(None)
        self._append(value)
        kept = max(3 * self._order, self._order + _RELEARN_DEPTH + 1)
        del self._values[:-kept], self._measured[:-kept]
        del self._earlier[: max(len(self._earlier) - self._depth, 0)]
        self.newest = time
        return True

    @property
    def coefficients(self) -> Vector:
        return self.fit.coefficients

    @property
    def moving(self) -> bool:
        return max(self._values) - min(self._values) > _MOVING

    def plan(self, end: float) -> None:
        # Scaling θᵢ by ρ⁻ⁱ divides every pole by ρ, which makes an unstable fit marginally stable.
        companion = np.eye(self._order, k=-1)
        companion[0] = self.coefficients
        radius = max(1.0, np.abs(np.linalg.eigvals(companion)).max())
        self._stable = (self.coefficients / radius ** np.arange(1, self._order + 1)).tolist()
        self._path = self._values.copy()
        self._present = len(self._values) - 1 + round((end - self.newest) / self._period)

    def ahead(self, steps: StepNumbers) -> Vector:
        held = self._values[-1]
        path = self._path
        if len(self._values) < self._order:
            return np.full((1, len(steps)), held)
        for _ in range(self._present + steps[-1] + 1 - len(path)):
            path.append(self._next(path, self._stable))
        # A fit to fewer than several samples for each coefficient is wild, so it fades in.
        trust = min(1.0, max(0.0, (self.fit.updates / self._order - 2) / 4))
        return held + trust * (np.take(path, [steps + self._present], mode="clip") - held)

    def _append(self, value: float | None) -> None:
        """The next sample, or for a missing one a stand-in, from which nothing is learnt."""
        self._earlier.append(self.fit)
        self._measured.append(value is not None)
        if value is None:
            value = self._next(self._values, self.coefficients.tolist())
        elif len(self._values) >= self._order:
            self.fit = self.fit.updated(self._values, value, self._forgetting)
        self._values.append(value)

    def _repair(self, place: int, value: float) -> None:
        """Put a late sample in its stand-in's place, and renew the stand-ins after it."""
        self._values[place] = value
        self._measured[place] = True
        if (count := len(self._values) - place) <= len(self._earlier):
            again = zip(self._values[place:], self._measured[place:], strict=True)
            self.fit = self._earlier[-count]
            del self._values[place:], self._measured[place:], self._earlier[-count:]
            for angle, measured in again:
                self._append(angle if measured else None)
            return
        for later in range(place + 1, len(self._values)):
            if not self._measured[later]:
                self._values[later] = self._next(self._values[:later], self.coefficients.tolist())

    def _next(self, values: list[float], coefficients: list[float]) -> float:
        if len(values) < self._order:
            return values[-1]
        margin = _RANGE_MARGIN * (self._high - self._low)
        value = sum(map(mul, coefficients, reversed(values)))
        return min(max(value, self._low - margin), self._high + margin)


class OrderTrial:
    """Runs a model of each candidate order through the trial, then keeps the best.

    The second half of the trial scores them by their errors on samples that they had not yet seen,
    so surplus coefficients count against a model, and so does frailty under the link's losses.
    """

    def __init__(self, forgetting: float, period: float, relearn: bool) -> None:
        self._rivals = [Autoregression(order, forgetting, period, relearn) for order in _ORDERS]
        self.model = self._rivals[_ORDERS.index(_PAPER_ORDER)]
        self._left = self._length = max(round(_TRIAL / period), 2)
        self._scores = np.zeros(len(_ORDERS))

    @property
    def over(self) -> bool:
        return not self._left

    @property
    def newest(self) -> float:
        return self.model.newest

    def add(self, time: float, value: float) -> bool:
        if self.over:
            return self.model.add(time, value)
        before = [rival.fit.squared_error for rival in self._rivals]
        taken = [rival.add(time, value) for rival in self._rivals]
        if not taken[_ORDERS.index(_PAPER_ORDER)]:
            return False
        if self.model.moving:
            self._left -= 1
            errors = np.subtract([rival.fit.squared_error for rival in self._rivals], before)
            # After a gap short models resume first, and must not be charged for it.
            if self._left < self._length / 2 and errors.all():
                self._scores += errors
        if self.over:
            if self._scores.min() > 0:
                self.model = self._rivals[np.argmax(self._scores <= _TIE * self._scores.min())]
            self._rivals = []
        return True

    def plan(self, end: float) -> None:
        self.model.plan(end)

    def ahead(self, steps: StepNumbers) -> Vector:
        return self.model.ahead(steps)
