import numpy as np
from pytest import approx
from scipy import signal

from exobench.runtime.blend import Blend


def test_a_jump_follows_the_step_response_of_three_poles():
    blend, after = Blend(20, 0.002, 1), [1.0, 0, 0]
    blend.absorb([0, 0, 0], after)
    path = np.array([blend.advance(after) for _ in range(200)])
    for order, numerator in enumerate([[50**3], [50**3, 0], [50**3, 0, 0]]):
        _, expected = signal.step((numerator, np.poly([-50] * 3)), T=np.arange(200) * 0.002)
        assert path[:, order] == approx(expected, abs=1e-8)


def test_the_reference_of_a_continuous_forecast_has_no_lag(record):
    _, log = record({"duration_s": 3, "predictor.name": "oracle", "reference.lead_ms": 30})
    assert log["reference/angle"][:-30:2] == approx(log["human/angle"][30::2], abs=1e-9)
    assert np.abs(log["forecast/error"]).max() < 1e-9
