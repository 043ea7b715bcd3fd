from dataclasses import asdict, fields

import numpy as np
import pytest
from pytest import approx

from exobench.analysis.assistance import ASSIST_METRIC_LABELS
from exobench.analysis.metrics import (
    DEVICE_METRIC_LABELS,
    JOINT_METRIC_LABELS,
    OPTIONAL_METRICS,
    JointMetrics,
)
from exobench.analysis.result import load_result
from exobench.scenarios.requirements import Limits


def gait(time):
    return 0.5 + 0.4 * np.sin(5.7 * time) + 0.2 * np.sin(11.4 * time + 1)


def test_every_requirement_has_a_metric_and_a_label():
    assert [field.name for field in fields(JointMetrics)] == list(JOINT_METRIC_LABELS)
    labels = JOINT_METRIC_LABELS | DEVICE_METRIC_LABELS | ASSIST_METRIC_LABELS
    assert set(labels) == {key.partition("_")[2] for key in Limits.model_fields}


def test_known_signals_after_settling(synthetic):
    signals = {
        "straps/torque": lambda t: np.where(t < 2, 99, 3 * np.sin(2 * np.pi * t) - 1),
        "exo/angle": lambda t: 0.4 * np.sin(2 * np.pi * t) + np.radians(2),
        "forecast/error": lambda t: np.where(t < 5, np.nan, np.radians(-4)),
        "exo/torque": lambda t: 10 * np.sin(2 * np.pi * np.repeat(t[::2], 2)),
        "exo/saturated": lambda t: t < 2.25,
    }
    found = asdict(load_result(synthetic(signals)).joints["knee_r"])
    assert {found.pop(key) for key in OPTIONAL_METRICS} == {None}
    assert found.pop("flexion_deg") + found.pop("extension_deg") == approx(np.degrees(0.8))
    assert found == approx(
        {
            "strap_rms_nm": np.sqrt(9 / 2 + 1),
            "strap_peak_nm": 4,
            "tracking_rms_deg": 2,
            "tracking_peak_deg": 2,
            "lag_ms": 0,
            "forecast_rms_deg": 4,
            "torque_rms_nm": 10 / np.sqrt(2),
            "torque_peak_nm": 10,
            "torque_rate_rms_nm_per_s": 20 * np.pi / np.sqrt(2),
            "torque_rate_peak_nm_per_s": 20 * np.pi,
            "saturated_s": 0.25,
        },
        rel=2e-4,
        abs=1e-4,
    )


@pytest.mark.parametrize("lag_ms", [-35.5, 0.3, 12.4, 250])
def test_lag_is_found_between_steps_whatever_the_gain(synthetic, lag_ms):
    signals = {"human/angle": gait, "exo/angle": lambda t: 0.7 * gait(t - lag_ms / 1000)}
    result = load_result(synthetic(signals, settings={"require": {"max_lag_ms": 20}}))
    assert result.joints["hip_r"].lag_ms == approx(lag_ms, abs=0.01)
    assert result.passed == (abs(lag_ms) < 20)


@pytest.mark.parametrize("still", ["human/angle", "exo/angle"])
def test_lag_needs_motion(synthetic, still):
    assert load_result(synthetic({still: np.ones_like})).joints["hip_r"].lag_ms is None
