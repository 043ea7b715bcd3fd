import shutil

import h5py
import numpy as np
import pytest
from pytest import approx

from exobench import InputError, PredictorSetup, Sample
from exobench.contracts import PredictorContract
from exobench.predictors.bpnn import Bpnn
from exobench.predictors.gp_ssm import BUNDLED, GpSsm

KNEE = PredictorSetup(("knee_r",), ("knee_r", "emg_rf"), 0.01)


class TestContract(PredictorContract):
    predictor, joints, extra_channels = GpSsm, ("knee_r",), ("emg_rf",)
    memory_seconds = (5, 10)


def fed(predictor, samples):
    for sample in samples:
        predictor.observe(sample)
    return predictor


def emg(step, level=0.05):
    return Sample(step / 100, {"emg_rf": level * (1 + np.sin(step / 30))})


def angle(step):
    return Sample(step / 100, {"knee_r": 1 - 0.3 * np.sin(step / 30)})


def test_a_late_angle_counts_as_if_it_had_come_in_time():
    timely = [sample(k) for k in range(700) for sample in (emg, angle)]
    late = [each for k in range(725) for each in [emg(k)][: k < 700] + [angle(k - 25)][: k >= 25]]
    first, second = (fed(GpSsm(KNEE), each).forecast(7.05) for each in (timely, late))
    assert np.array(second[:4]) == approx(np.array(first[:4]), abs=1e-12)


@pytest.mark.parametrize(("kind", "settings"), [(GpSsm, {"use_angle": False}), (Bpnn, {})])
def test_in_the_papers_setting_emg_counts_and_the_angle_does_not(kind, settings):
    def estimate(samples):
        return fed(kind(KNEE, kind.Settings(**settings)), samples).forecast(2.5).angle

    alone = estimate(map(emg, range(250)))
    assert estimate(sample(k) for k in range(250) for sample in (angle, emg)) == alone
    assert estimate(emg(k, 0.005) for k in range(250)) > alone + 0.3


def test_a_burst_of_emg_predicts_an_extension_that_the_late_angle_does_not_show():
    rest = [Sample(k / 100, {"knee_r": 1.5, "emg_rf": 0.008}) for k in range(300)]
    burst = [Sample(k / 100, {"emg_rf": 0.15}) for k in range(300, 310)]
    still, moving = (fed(GpSsm(KNEE), each).forecast(3.15) for each in (rest, rest + burst))
    assert abs(still.velocity) < 0.1
    assert moving.velocity < -0.5


@pytest.mark.parametrize("kind", [GpSsm, Bpnn])
def test_refuses_what_the_model_was_not_trained_for(kind):
    with pytest.raises(InputError, match="needs the channel emg_rf"):
        kind(PredictorSetup(("knee_r",), ("knee_r",), 0.01))
    with pytest.raises(InputError, match="forecasts one knee"):
        kind(PredictorSetup(("hip_r", "knee_r"), ("hip_r", "knee_r", "emg_rf"), 0.01))


@pytest.mark.parametrize("name", ["lengths", "trend", "hidden", "noises", "period", "emg", "start"])
def test_a_damaged_model_is_refused(tmp_path, name):
    with h5py.File(shutil.copy(BUNDLED, tmp_path / "m.h5"), "r+") as file:
        del file[name]
        file[name] = np.ones(7)
    with pytest.raises(InputError, match="damaged"):
        GpSsm(KNEE, GpSsm.Settings(model=tmp_path / "m.h5"))


def test_halves_the_strap_torque_of_hold_on_the_rig(record):
    def torque(name):
        changes = {"predictor.name": name, "duration_s": 8, "settle_s": 1, "human.person": 3}
        return record(changes, "knee-rig")[0].joints["knee_r"].strap_rms_nm

    assert torque("gp-ssm") < 0.5 * torque("hold")


def test_a_very_late_angle_does_not_make_the_rig_oscillate(record):
    late = {"network.sensor.delay_ms": 200, "duration_s": 8, "settle_s": 1, "human.person": 3}
    assert record(late, "knee-rig")[0].joints["knee_r"].strap_rms_nm < 2


def test_without_emg_it_holds_the_angle_and_says_so():
    both = [sample(k) for k in range(200) for sample in (emg, angle)]
    predictor = fed(GpSsm(KNEE), both + [angle(k) for k in range(200, 300)])
    assert predictor.indicators() == {"emg_silent": 1}
    assert predictor.forecast(3.1).angle == approx([angle(299).values["knee_r"]])


@pytest.mark.parametrize("kind", [GpSsm, Bpnn])
def test_emg_in_another_unit_is_warned_of(caplog, kind):
    fed(kind(KNEE), (emg(k, 50) for k in range(300)))
    assert caplog.text.count("Check its unit") == 1
