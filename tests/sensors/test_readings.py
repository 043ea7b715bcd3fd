"""What sensors read, as run.h5 keeps it."""

import numpy as np
import pytest

import exobench

SHORT = {"duration_s": 1, "predictor.name": "hold"}


def test_a_run_with_sensors_can_be_the_wearer_of_another(record):
    sensors = {"force_sensor.enabled": True, "sensors.foot-switch.noise": 0}
    result, first = record(SHORT | sensors | {"duration_s": 1.2})
    _, second = record(SHORT | sensors | {"human.file": str(result.file)})
    np.testing.assert_allclose(second["human/angle"], first["human/angle"][:1000], atol=0.01)
    before, after = (each["sensors/foot-switch/contact_r"][:500] for each in (first, second))
    assert set(before) == {0, 1}
    assert np.mean(before == after) > 0.98


def test_the_emg_of_a_yielding_wearer_leaves_out_a_recordings_noise(record, tmp_path):
    time = np.arange(150) / 100
    noise = np.random.default_rng(0).normal(0, 0.2, (150, 2))
    angles = 20 + 15 * np.sin(5 * time)[:, None] + noise
    file = tmp_path / "noisy.csv"
    np.savetxt(file, np.c_[time, angles], delimiter=",", header="time,hip_r,knee_r", comments="")
    changes = {"human.file": str(file), "wearer.model": "yielding", "sensors.emg.noise": 0}
    _, data = record(SHORT | changes)
    level = data["sensors/emg/emg_flexors_hip_r"] - data["sensors/emg/emg_extensors_hip_r"]
    np.testing.assert_allclose(100 * level[1:], data["human/torque"][1:-1:2, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("channels = None", "must name its readings"),
        ("channels = (1, 2)", "must name its readings"),
        ("channels = ('',)", "must name its readings"),
        ("channels = ('a',); unit = None", "has unit = None"),
    ],
)
def test_a_sensor_that_cannot_be_logged_is_refused(record, tmp_path, line, message):
    file = tmp_path / "own.py"
    file.write_text(
        f"from exobench import Sensor\nclass Own(Sensor):\n  {line}\n"
        "  def measure(self, truth):\n    return {}\n"
    )
    with pytest.raises(exobench.InputError, match=f"sensors.own: .*{message}"):
        record(SHORT | {"sensors.own.name": f"{file}:Own"})


def test_a_sensor_can_be_added_to_what_init_wrote(tmp_path):
    source = exobench.load_scenario("walk", {"sensors.emg.full_effort_nm": 60})
    file = exobench.init(tmp_path / "own.toml", source)
    file.write_text(file.read_text(encoding="utf-8") + "[sensors.gyro]\n", encoding="utf-8")
    sensors = exobench.load_scenario(file).sensors
    assert list(sensors) == ["emg", "gyro"]
    assert sensors["emg"] == source.sensors["emg"]
