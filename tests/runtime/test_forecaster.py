import numpy as np
import pytest
from pytest import approx

from exobench import PredictorSetup, Sample
from exobench.predictors.takens import Takens
from exobench.predictors.takens.family import Nhgo
from exobench.runtime.packets import FeedbackPacket

JOINTS = ("hip_r", "knee_r")


def references(kind, stack_of):
    """Through jitter, late feedback, a joint that drops out, and an outage beyond the horizon."""
    predictor = kind(PredictorSetup(JOINTS, JOINTS, 0.02))
    stack = stack_of(predictor, lead_ms=7)
    arrivals = 10 * np.arange(200) + np.random.default_rng(0).integers(40, 70, 200)
    arrivals[190:] += 1200
    rows = []
    for tick in range(3300):
        for k in np.flatnonzero(arrivals == tick):
            values = {"hip_r": np.sin(k / 8), "knee_r": np.nan if 90 < k < 99 else np.cos(k / 8)}
            stack.arrivals.receive("sensor", Sample(0.02 * k, values))
        time = 0.002 * tick
        packet = FeedbackPacket(time, [0, 0], [0, 0], None, None, None, {})
        stack.prepare(time, packet if tick > 100 else None)
        if stack.inputs:
            rows.append([*np.ravel(stack.inputs.reference[:3]), *stack.forecaster.raw.state])
    return np.array(rows)


@pytest.mark.parametrize("method", [Takens, Nhgo])
def test_looking_ahead_gives_the_references_of_asking_at_every_tick(method, stack_of):
    asked = {"many": 0, "one": 0}

    class TickByTick(method):
        def forecast(self, time):
            asked["one"] += 1
            return super().forecast(time)

    class Ahead(method):
        forecast = method.forecast

        def forecast_many(self, times):
            asked["many"] += 1
            return super().forecast_many(times)

    assert references(Ahead, stack_of) == approx(
        references(TickByTick, stack_of), abs=1e-8, nan_ok=True
    )
    assert asked["one"] > 3300 and 200 < asked["many"] < 400


def test_a_forecast_that_is_not_finite_never_reaches_the_controller(stack_of):
    class Spoilt(Takens):
        def forecast(self, time):
            forecast = super().forecast(time)
            return forecast and self.spoil(forecast, time)

        def forecast_many(self, times):
            return self.spoil(super().forecast_many(times), times)

        def spoil(self, forecast, times):
            forecast.velocity[..., 1] += np.where((times > 1) & (times < 1.1), np.inf, 0)
            return forecast

    assert np.isfinite(references(Spoilt, stack_of)[:, :6]).all()
