"""Sensors that controllers read, through the whole loop."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import exobench
from exobench import Feedback, InputError

EXAMPLE = Path(__file__).parents[2] / "examples/my_sensor.py"
QUICK = {"predictor.name": "hold", "duration_s": 2}
EXACT = {"enabled": True, "noise_n": 0, "drift_n_per_sqrt_s": 0}


@pytest.fixture
def spy(record, plugin):
    """Runs a controller that logs an expression. Gives the run's data, the times and the values."""

    def run(expression, changes, scenario="walk"):
        body = (
            f"self.seen = {expression}; return 0.5 + np.sin(9 * time) + 0 * feedback.angle\n"
            "  needs = ('angle',)\n"
            "  def indicators(self): return {'seen': self.seen}"
        )
        _, data = record(
            QUICK | {"controller.name": plugin("controller", body)} | changes, scenario
        )
        return data, data["controller/seen/time"], data["controller/seen/value"]

    return run


def rows(times):
    return np.round(1000 * times).astype(int)


def test_strap_torque_is_the_true_one_late_by_the_link_and_lost_with_its_packets(spy):
    link = {"network.feedback": {"delay_ms": 6, "loss": 0.3}}
    data, times, seen = spy("feedback.strap_torque[1]", {"force_sensor": EXACT} | link)
    sent, arrived = data["links/feedback/sent"], data["links/feedback/arrived"]
    assert np.isnan(arrived).mean() == approx(0.3, abs=0.05)
    sent = sent[~np.isnan(arrived)]
    newest = sent[np.searchsorted(sent + 0.006, times + 1e-9) - 1]
    assert seen == approx(data["straps/torque"][rows(newest), 1], abs=1e-12)
    assert seen != approx(data["straps/torque"][rows(times) - 6, 1], abs=1e-3)


def test_without_the_sensor_there_is_no_strap_torque_but_drive_torque_is_exact(spy):
    data, times, seen = spy(
        "feedback.strap_torque or feedback.drive_torque[0]", {"actuator.model": "x2"}
    )
    assert seen[1:] == approx(data["exo/torque"][rows(times[1:]) - 1, 0])


def test_noise_and_bias_have_their_size_and_leave_other_draws_alone(spy):
    errors = {"force_sensor": EXACT | {"noise_n": 2, "bias_n": -4}}
    data, times, seen = spy("feedback.strap_torque[0]", errors)
    error = seen - data["straps/torque"][rows(times), 0]
    assert (error.mean(), error.std()) == approx((0.25 * -4, 0.25 * 2), rel=0.07)
    without = spy("0", {})[0]
    assert np.array_equal(data["forecast/angle"], without["forecast/angle"], equal_nan=True)


def test_rate_saturation_quantisation_and_faults(spy):
    faults = [
        {"kind": "freeze", "start_s": 1.5, "duration_ms": 200},
        {"kind": "dead", "start_s": 1.8, "channels": ["knee_r"]},
    ]
    sensor = {"rate_hz": 100, "saturation": 1, "resolution": 0.25, "faults": faults}
    expression = "-9 if feedback.drive_torque is None else feedback.drive_torque[0]"
    data, times, seen = spy(expression, {"sensors.drive-torque": sensor, "safety.enabled": False})
    true = data["exo/torque"][rows(times) // 10 * 10 - 1, 0]
    healthy = (times > 0.01) & (times < 1.499)
    assert seen[healthy] == approx(np.round(true[healthy].clip(-1, 1) * 4) / 4)
    assert len(set(seen[(times > 1.489) & (times < 1.699)])) == 1
    assert set(seen[times > 1.799]) == {-9}


def test_gyros_travel_with_the_imus_and_read_the_shanks_rate(spy):
    link = {"network.sensor.jitter_ms": 0, "network.sensor.loss": 0, "sensors.gyro.noise": 0}
    data, times, seen = spy("feedback.channels.get('gyro_shank_r', -99)", link)
    assert set(seen[times < 0.199]) == {-99}
    hip, knee = data["human/velocity"][(rows(times[100:]) - 200) // 20 * 20].T
    assert seen[100:] == approx(hip - knee)


def test_accelerometers_agree_with_differenced_positions(record):
    _, data = record(QUICK | {"sensors.accelerometer.link": "feedback"})
    hip, knee = data["human/angle"].T
    tilt = np.exp(1j * (hip - knee))
    middle = -1.75j * (0.245 * np.exp(1j * hip) + 0.123 * tilt)
    felt = (np.diff(middle, 2) * 1e6 + 9.81j) / tilt[1:-1]
    x, z = (data[f"sensors/accelerometer/accel_{axis}_shank_r"][1:] for axis in "xz")
    assert x + 1j * z == approx(felt[1::2], abs=0.05)


@pytest.mark.parametrize("scenario", ["walk", "treadmill"])
def test_foot_switches_close_when_the_foot_is_down(record, scenario):
    _, data = record(QUICK | {"sensors.foot-switch.name": "foot-switch"}, scenario)
    closed = data["sensors/foot-switch/contact_r"]
    if scenario == "treadmill":
        assert np.array_equal(closed[1:], data["ground/force"][1:-2:2, 0] > 20)
    else:
        contacts = data["gait_events/time"][data["gait_events/name"] == b"ic_r"]
        rises = data["sensors/foot-switch/time"][1:][np.diff(closed) > 0]
        assert rises == approx(contacts[contacts > 0.01], abs=0.002)


def test_pressure_emg_and_any_column_of_a_recording(record, shared):
    file = shared / "data/gait/wang_walk_1.0.csv"
    sensors = {"foot-pressure.bias": 5, "emg.full_effort_nm": 50}
    _, data = record(QUICK | {"human.file": file, "sensors": sensors})
    recorded = np.genfromtxt(file, delimiter=",", names=True)["grf_r"][:200]
    assert data["sensors/foot-pressure/grf_r"][::5] == approx(recorded + 5)
    flexors, extensors = (data[f"sensors/emg/emg_{m}_hip_r"] for m in ("flexors", "extensors"))
    assert 50 * (flexors - extensors) == approx(data["human/torque"][::2, 0], abs=1e-6)
    _, data = record(QUICK | {"human.file": file, "sensors.column.columns": ["grf_r"]})
    assert data["sensors/column/grf_r"][::5] == approx(recorded)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensors.gyros.noise": 1}, "sensors.gyros.name is 'gyros'.*Did you mean gyro"),
        ({"sensors.gyro.nois": 1}, "sensors.gyro.nois is not a known key. Did you mean noise"),
        ({"sensors.gyro.noise": -1}, "sensors.gyro.noise is -1"),
        ({"sensors.gyro.rate_hz": 200}, "only 50 packets a second. Raise imu.rate_hz"),
        ({"sensors.a.name": "gyro", "sensors.b.name": "gyro"}, "both give gyro_pelvis"),
        ({"sensors.column.columns": ["emg"]}, "sensors.column: The motion has no column 'emg'"),
        ({"sensors.foot-pressure.noise": 1}, "foot-switch"),
        ({"sensors.emg.faults": [{"kind": "dead", "start_s": 9}]}, "the run ends at 2 s"),
        ({"sensors.emg.faults": [{"kind": "dead", "start_s": 1, "channels": ["x"]}]}, "names 'x'"),
    ],
)
def test_bad_sensor_tables_name_their_cause(record, changes, message):
    with pytest.raises(InputError, match=message):
        record(QUICK | changes)


def test_the_example_adds_a_sensor_and_its_controller_in_one_file(record, tmp_path):
    own = {"sensors.cuff.name": f"{EXAMPLE}:CuffSlip", "controller.name": f"{EXAMPLE}:FollowSlip"}
    result, data = record(own | {"duration_s": 4, "network.sensor.loss": 1}, bundled=True)
    assert result.verdict == "PASS"
    assert result.always.strap_rms_ratio < 0.7
    again, same = record({}, result.folder / "scenario.toml")
    assert np.array_equal(same["straps/torque"], data["straps/torque"])
    written = exobench.init(tmp_path / "mine.toml", result.folder / "scenario.toml")
    assert exobench.load_scenario(written).to_dict()["sensors"] == again.scenario["sensors"]


def test_feedback_still_unpacks_into_four_and_keeps_the_rest():
    feedback = Feedback(0.5, np.ones(1), np.zeros(1), strap_torque=np.ones(1), channels={"a": 2.0})
    time, _, _, pressure = feedback
    assert (time, pressure) == (0.5, None)
    for other in (
        feedback._replace(time=1),
        copy.copy(feedback),
        pickle.loads(pickle.dumps(feedback)),
    ):
        assert (other.strap_torque, other.channels) == ([1], {"a": 2})
