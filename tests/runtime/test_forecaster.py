import numpy as np
import pytest
from pytest import approx

from exobench import Feedback, PredictorSetup, Sample
from exobench.predictors.family import Nhgo
from exobench.predictors.takens import Takens
from exobench.runtime.blend import ReferenceSettings
from exobench.runtime.control_stack import ControlStack

JOINTS = ("hip_r", "knee_r")


def references(kind):
    """Through jitter, late feedback, a joint that drops out, and an outage beyond the horizon."""
    predictor = kind(PredictorSetup(JOINTS, JOINTS, 0.02))
    stack = ControlStack(predictor, None, ReferenceSettings(lead_ms=7), JOINTS, 0.002)
    arrivals = 10 * np.arange(200) + np.random.default_rng(0).integers(40, 70, 200)
    arrivals[190:] += 1200
    rows = []
    for tick in range(3300):
        for k in np.flatnonzero(arrivals == tick):
            values = {"hip_r": np.sin(k / 8), "knee_r": np.nan if 90 < k < 99 else np.cos(k / 8)}
            stack.receive(Sample(0.02 * k, values))
        time = 0.002 * tick
        stack.tick(time, Feedback(time, np.zeros(2), np.zeros(2)) if tick > 100 else None)
        if stack.question:
            rows.append([*np.ravel(stack.question.reference[:3]), *stack.trace])
    return np.array(rows)


@pytest.mark.parametrize("method", [Takens, Nhgo])
def test_looking_ahead_gives_the_references_of_asking_at_every_tick(method):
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

    assert references(Ahead) == approx(references(TickByTick), abs=1e-8, nan_ok=True)
    assert asked["one"] > 3300 and 200 < asked["many"] < 400


def test_a_forecast_that_is_not_finite_never_reaches_the_controller():
    class Spoilt(Takens):
        def forecast(self, time):
            forecast = super().forecast(time)
            return forecast and self.spoil(forecast, time)

        def forecast_many(self, times):
            return self.spoil(super().forecast_many(times), times)

        def spoil(self, forecast, times):
            forecast.velocity[..., 1] += np.where((times > 1) & (times < 1.1), np.inf, 0)
            return forecast

    assert np.isfinite(references(Spoilt)[:, :6]).all()
