import pytest
from pytest import approx

from exobench import Sample
from exobench.runtime.forecast_errors import ForecastErrors

SOFT = {"reference.soft_start": True, "require.always.max_strap_peak_ratio": 1.5}


@pytest.mark.parametrize("seed", range(10))
def test_the_start_of_walk_is_no_worse_than_the_drives_off(record, seed):
    result, _ = record({"seed": seed, "duration_s": 5, "settle_s": 3}, bundled=True)
    assert result.verdict == "PASS"
    assert result.always.strap_peak_ratio <= 1.25


def test_any_controller_is_led_only_by_a_forecast_that_has_proved_right(record):
    run = {"duration_s": 9, "network.sensor.outages": [{"start_s": 5, "duration_ms": 1000}]}
    hard, _ = record(run)
    soft, data = record(run | SOFT)
    authority = data["reference/authority"]
    assert not authority[:1000].any()
    assert (authority[3500:5200] == 1).all()
    assert not authority[5700:6400].any()
    assert authority[-1] == 1
    assert soft.always.strap_peak_ratio < 1.5
    assert soft.always.strap_peak_nm < 0.65 * hard.always.strap_peak_nm


def test_a_forecast_that_never_earns_it_is_no_pass(record):
    loose = {"require": {}, "require.max_strap_rms_nm": 100}
    result, _ = record(loose | SOFT | {"predictor.name": "hold", "duration_s": 4})
    assert "never good enough to end the soft start" in " ".join(result.reasons)


def test_errors_are_those_of_the_reference_made_for_the_samples_time():
    errors = ForecastErrors(["knee_r"], 0.01, 0.02)
    for tick in range(400):
        now = tick / 100
        if tick % 2 == 0:
            errors.observe(Sample(now - 0.204, {"knee_r": 2 * (now - 0.204)}))
        errors.keep(now, [2 * now + 0.03, 2.0, 0.0])
    assert errors.rms == approx([0.03])
    assert errors.hold_rms == approx([2 * 0.2], rel=1e-3)
