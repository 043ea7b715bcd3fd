import numpy as np
import pytest
from pytest import approx

from exobench import PredictorSetup, Sample
from exobench.predictors.oscillator import Oscillator

LEG = PredictorSetup(("hip_r", "knee_r"), ("hip_r", "knee_r"), 0.02)


def leg(strides):
    """The hip peaks at whole strides. The knee's strong second harmonic invites a false lock."""
    phase = 2 * np.pi * strides
    return np.array([0.3 * np.cos(phase), 0.4 + 0.3 * np.sin(phase) + 0.3 * np.cos(2 * phase + 1)])


def fed(strides_at, seconds):
    predictor, random = Oscillator(LEG), np.random.default_rng(0)
    for time in np.arange(0, seconds + 0.01, 0.02).tolist():
        angles = leg(strides_at(time)) + random.normal(0, 0.002, 2)
        predictor.observe(Sample(time, dict(zip(LEG.joints, angles.tolist(), strict=True))))
    return predictor


@pytest.mark.parametrize("cadence", [0.4, 0.55, 0.8, 1.1, 1.5])
def test_locks_on_within_three_strides(cadence):
    seconds = round(3 / cadence, 1)
    predictor = fed(lambda time: cadence * time + 0.3, seconds)
    told = predictor.indicators()
    assert told["cadence_hz"] == approx(cadence, rel=0.01)
    assert told["gait_phase"] == approx((cadence * seconds + 0.3) % 1, abs=0.01)
    truth = leg(cadence * (seconds + 0.2) + 0.3)
    assert predictor.forecast(seconds + 0.2).angle == approx(truth, abs=0.015)


@pytest.mark.parametrize(("before", "after"), [(0.7, 1.4), (1.4, 0.7), (1.0, 1.1)])
def test_follows_a_change_of_cadence(before, after):
    predictor = fed(lambda time: before * min(time, 5) + after * max(time - 5, 0), 11)
    assert predictor.indicators()["cadence_hz"] == approx(after, rel=0.02)


def test_holds_and_tells_no_phase_once_the_wearer_stands():
    predictor = fed(lambda time: min(time, 5.3), 8)
    angle, velocity, *_ = predictor.forecast(8.3)
    assert angle == approx(leg(5.3), abs=0.01)
    assert not velocity.any()
    assert predictor.indicators() == {"lock": 0}
