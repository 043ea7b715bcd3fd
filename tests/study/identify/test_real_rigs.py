"""Logs of real hardware, in the authors' own files."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import exobench

SCRIPT = Path(__file__).parents[3] / "benchmarks/identify_rigs.py"


@pytest.fixture
def fit(shared, tmp_path):
    def run(reading, folder, log, *tests):
        settings = runpy.run_path(str(SCRIPT))[reading] if reading else {}
        logs = [shared / f"data/rigs/{folder}/{name}.csv" for name in (log, *tests)]
        changes = {"human": {"read": settings}} if settings else {}
        return exobench.identify(logs[0], changes, test=logs[1:], out=tmp_path / "fit")

    return run


def test_the_double_pendulum(fit, record):
    result = fit("DOUBLE", "double_pendulum", "trajectory_02", "trajectory_01", "trajectory_05")
    for score in result.scores[:2]:
        assert score.torque_r2 > 0.93
        assert score.angle_rms_deg < 4
    # The builders state these two, and the fit is told neither.
    assert result.parameter("knee_r", "distance_m").value == approx(0.2, rel=0.05)
    assert result.parameter("knee_r", "rotor_inertia_kg_m2").value == approx(0.0022, rel=0.3)
    _, data = record({"duration_s": 1, "predictor.name": "hold"}, result.scenario)
    assert np.abs(data["exo/angle"] - data["human/angle"]).max() < 0.2


def test_the_simple_pendulum(fit):
    result = fit("SIMPLE", "simple_pendulum", "ddp", "direct_collocation")
    assert result.passed
    assert result.scores[0].angle_rms_deg < 2


def test_a_pendulum_that_was_pushed_is_a_poor_fit(fit):
    assert not fit("SIMPLE", "simple_pendulum", "energy_shaping").passed


def test_the_straps_of_an_exo_h3(fit):
    result = fit("", "exo_h3", "trial_02", "trial_03", "trial_05")
    assert min(score.torque_r2 for score in result.scores) > 0.6
    assert 70 < result.parameter("straps", "stiffness_nm_per_rad").value < 140
