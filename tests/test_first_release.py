"""Files that the first release wrote must open for good, with the values that it found in them."""

import math

import pytest
from pytest import approx

import exobench
from exobench.predictors.emg.models import NetworkModel, StateSpaceModel
from exobench.predictors.ppca_mhe.gait_model import GaitModel
from exobench.sensors.orientation.calibration import Calibration


def test_run(first_release):
    result = exobench.load_result(first_release / "run.h5")
    assert (result.verdict, result.scored_s) == ("FAIL", 0.4)
    assert result.joints["knee_r"].strap_rms_nm == approx(7.003529)
    assert result.joints["knee_r"].tracking_peak_deg == approx(6.033309)
    assert (result.links["sensor"].sent, result.links["sensor"].lost) == (20, 1)


def test_scenario(first_release):
    scenario = exobench.load_scenario(first_release / "scenario.toml")
    assert (scenario.network.sensor.delay_ms, scenario.network.sensor.loss) == (200, 0.05)
    assert (scenario.predictor.name, scenario.require.max_strap_rms_nm) == ("takens", 4)


def test_calibration(first_release):
    segments = Calibration.load(first_release / "calibration.json").segments
    assert segments["thigh_r"].gyro_bias == (0.01, -0.02, 0.003)
    assert math.degrees(segments["shank_r"].pitch((1, 0, 0))) == approx(-10)


def test_models(first_release):
    gait = GaitModel.load(first_release / "ppca-mhe.h5")
    assert (gait.joints, gait.modes.shape) == (exobench.JOINTS, (7, 6, 21))
    assert gait.event_mean[gait.events.index("to_r")] == approx(0.6199732)
    assert gait.mean[1, 0] == approx(0.3957948)
    process = StateSpaceModel.load(first_release / "gp-ssm.h5")
    assert (process.inputs.emg, process.inertia) == (("emg_rf",), approx(0.2633317))
    network = NetworkModel.load(first_release / "bpnn.h5")
    assert network.has_force
    assert (network.inputs.smoothing, network.network.output[0, 0]) == approx((0.08, 0.039281))


@pytest.mark.parametrize("name", ["ppca-mhe", "gp-ssm", "bpnn"])
def test_a_model_still_forecasts(first_release, record, name):
    model = {"predictor.name": name, "predictor.model": first_release / f"{name}.h5"}
    scenario = "walk" if name == "ppca-mhe" else "knee-rig"
    result, _ = record(model | {"duration_s": 0.4, "settle_s": 0.3}, scenario)
    assert result.status == "complete"
    assert result.joints["knee_r"].forecast_rms_deg is not None
