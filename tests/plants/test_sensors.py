from itertools import islice

import numpy as np
from pytest import approx

from exobench import JOINTS
from exobench.sensors.encoders import Encoders
from exobench.sensors.imu import ImuSettings, imu_samples


class Ramp:
    joints, channels = JOINTS, ("force",)

    def kinematics(self, times):
        return np.outer(times, np.full(6, 0.01)), None, None

    def channel_values(self, times):
        return np.where(times < 1, np.nan, 7.0)[:, None]


def errors_deg(**given):
    quiet = {"noise_deg": 0, "drift_deg_per_sqrt_s": 0, "resolution_deg": 0}
    stream = imu_samples(ImuSettings(**quiet | given), Ramp(), np.random.default_rng(0))
    samples = list(islice(stream, 10_000))
    return np.degrees([[s.values[j] - 0.01 * s.time for j in JOINTS] for s in samples])


def test_noise_has_its_stated_size():
    assert errors_deg(noise_deg=0.3).std() == approx(0.3, rel=0.02)


def test_drift_grows_with_the_root_of_time():
    bias = errors_deg(drift_deg_per_sqrt_s=0.2, rate_hz=20)
    assert (bias[80:] - bias[:-80]).std() == approx(0.2 * np.sqrt(4), rel=0.1)


def test_quantisation_error_is_uniform():
    assert errors_deg(resolution_deg=0.5).std() == approx(0.5 / np.sqrt(12), rel=0.02)


def test_a_channel_without_a_value_is_absent():
    stream = imu_samples(ImuSettings(channels=("force",)), Ramp(), np.random.default_rng(0))
    samples = list(islice(stream, 51))
    assert "force" not in samples[49].values
    assert (samples[50].time, samples[50].values["force"]) == (1.0, 7.0)


def test_encoders_quantise_and_difference():
    encoders = Encoders(1.0, 100, [0.0], [0.0])
    encoders.read([np.radians(2.3)])
    assert np.degrees([*encoders.angle, *encoders.velocity]) == approx([2, 200])
