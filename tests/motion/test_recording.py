import numpy as np
import pytest
from pytest import approx

from exobench.motion.recording import Recording


def sine(times):
    """A 2 Hz swing and its derivatives."""
    w = 4 * np.pi
    return 0.5 * np.array([np.sin(w * times), w * np.cos(w * times), -w * w * np.sin(w * times)])


@pytest.mark.parametrize(("rate", "ripple"), [(50, 0.09), (100, 0.01), (120, 0.01), (1000, 0.01)])
def test_sine_is_recovered_with_its_derivatives(rate, ripple):
    stamps, times = np.arange(2 * rate + 1) / rate, np.arange(0.1, 1.9, 0.0007)
    recording = Recording(stamps + 7, {"knee_r": sine(stamps)[0]})
    error = np.abs(np.array(recording.kinematics(times))[:, :, 0] - sine(times)).max(axis=1)
    assert np.all(error < np.array([0.001, 0.01, ripple]) * np.abs(sine(times)).max(axis=1))


def test_rates_are_derivatives_and_sane_when_stamps_bunch():
    true = np.arange(300) / 100
    stamps = true.copy()
    stamps[100:104] = true[103] - np.arange(3, -1, -1) * 0.0002
    recording = Recording(stamps, {"hip_l": sine(true)[0]})
    times, step = np.arange(0.001, 2.98, 0.0007), 1e-7
    before, now, after = (np.array(recording.kinematics(times + h)) for h in (-step, 0, step))
    assert np.abs((after - before)[:2] / (2 * step) - now[1:]).max() < 0.1
    assert np.abs(now[1]).max() < 25  # Differences of the samples reach 300 rad/s.


@pytest.mark.parametrize("kept", [100, 151, 200])
def test_later_rows_change_nothing_earlier(kept):
    rng = np.random.default_rng(kept)
    stamps, angles = rng.uniform(0.006, 0.014, 300).cumsum(), rng.normal(size=300)
    stamps -= stamps[0]
    times = np.arange(0, stamps[kept - 2] - 0.028, 0.0005)
    expected = Recording(stamps, {"knee_r": angles}).kinematics(times)
    stamps[kept:] *= 1.03
    angles[kept:] += 1
    for rows in (300, kept):
        changed = Recording(stamps[:rows], {"knee_r": angles[:rows]})
        assert np.array_equal(changed.kinematics(times), expected)


def test_ends_are_held_and_channels_never_lead():
    columns = {"knee_r": np.array([0.1, 0.2, 0.3]), "switch": np.array([0, 1, np.nan])}
    recording = Recording(np.array([5, 5.1, 5.2]), columns)
    angle, velocity, _ = recording.kinematics(np.array([-1, 0, 0.2, 9]))
    assert angle[:, 0] == approx([0.1, 0.1, 0.3, 0.3])
    assert velocity[:, 0] == approx([0, 1, 1, 0])
    values = recording.channel_values(np.array([-1, 0.099, 0.1, 0.2]))
    assert values[:, 0] == approx([0, 0, 1, np.nan], nan_ok=True)
