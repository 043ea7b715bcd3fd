import numpy as np
import pytest
from pytest import approx
from scipy import signal

from exobench import InputError
from exobench.sensors.electrodes import Electrodes, EmgSettings
from exobench.sensors.emg import FeatureStream, features
from exobench.sensors.force_sensor import ForceSensor, ForceSettings

NOISE = np.random.default_rng(0).standard_normal(3000)


def passed(hz, rate=2000, kind="rms", mains=50):
    """The feature of a sine of RMS 1, once the filters have settled."""
    sine = np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(4 * rate) / rate)
    return np.sqrt(np.mean(features(sine, rate, mains_hz=mains, kind=kind)[1][200:] ** 2))


@pytest.mark.parametrize(("rate", "edge"), [(2000, 500), (1000, 450)])
def test_the_band_is_butterworth_of_order_four(rate, edge):
    for hz in (2, 5, 10, 150, edge, 0.48 * rate):
        w, low, high = np.tan(np.pi * np.array([hz, 10, edge]) / rate)
        gain = (1 + ((w * w - low * high) / (w * (high - low))) ** 8) ** -0.5
        assert passed(hz, rate) == approx(gain, rel=0.02)


@pytest.mark.parametrize(("mains", "other"), [(50, 60), (60, 50)])
def test_the_notch_takes_its_mains_alone(mains, other):
    assert passed(mains, mains=mains) < 1e-3
    assert passed(other, mains=mains) > 0.95


def test_the_energy_kernel_is_the_root_of_the_ellipse_of_a_sine():
    """x = A sin ωt draws an ellipse of area π A² ω."""
    for hz in (100, 150, 200):
        assert passed(hz, kind="energy-kernel") == approx(np.sqrt(hz / 100), rel=0.03)
    assert features(3 * NOISE + 40, 2000)[1] == approx(3 * features(NOISE, 2000)[1], abs=1e-6)


@pytest.mark.parametrize("kind", ["energy-kernel", "rms"])
@pytest.mark.parametrize("rate", [2000, 1111.1])
def test_streaming_equals_batch(kind, rate):
    stream = FeatureStream(rate, kind=kind)
    pieces = [stream.push(piece) for piece in np.split(NOISE, [0, 1, 2, 21, 21, 500, 2999])]
    assert np.hstack(pieces) == approx(np.array(features(NOISE, rate, kind=kind)), abs=1e-12)


def test_a_feature_rests_on_samples_up_to_its_time():
    changed = NOISE.copy()
    changed[1001:] += 5
    times, values = features(NOISE, 2000)
    assert times[values != features(changed, 2000)[1]][0] == approx(0.51)


def test_bad_recordings_are_refused():
    with pytest.raises(InputError, match=r"no value at 1\.500 s"):
        features(np.append(NOISE, np.nan), 2000)
    with pytest.raises(InputError, match="too slow"):
        features(NOISE, 100)


def test_electrodes_show_excitation_and_the_chain_removes_most_else():
    def raw(excitation, velocity):
        electrodes = Electrodes(EmgSettings(mains_hz=60), 0.8, np.random.default_rng(1))
        return electrodes.read(np.full(20_000, excitation), np.full(20_000, velocity))

    assert (raw(0.5, 0) - raw(0, 0)).std() == approx(0.4, rel=0.05)
    assert (raw(0, 2) - raw(0, 0)).std() == approx(0.2, rel=0.25)
    hz, power = signal.welch(raw(0, 0), 2000, nperseg=2000)
    assert hz[10:][power[10:].argmax()] == 60
    assert features(raw(0, 1), 2000, mains_hz=60)[1][50:].mean() < raw(0, 1).std() / 5


def test_the_force_sensor_is_a_causal_butterworth_with_noise():
    def readings(forces, **keys):
        cell = ForceSensor(ForceSettings(**keys), 100, np.random.default_rng(0))
        return np.array([cell.read(force) for force in forces])

    clean = readings(NOISE, noise_n=0, drift_n_per_sqrt_s=0, cutoff_hz=1)
    assert clean == approx(signal.lfilter(*signal.butter(3, 1, fs=100), NOISE), abs=1e-9)
    assert readings(0 * NOISE, drift_n_per_sqrt_s=0, cutoff_hz=49).std() == approx(0.5, rel=0.05)
    drift = readings(0 * NOISE, noise_n=0, drift_n_per_sqrt_s=2, cutoff_hz=49)
    assert np.diff(drift[::10]).std() == approx(2 * np.sqrt(0.1), rel=0.15)
