"""The wearer's effort on recordings, against SciPy's filter, a derivation and a gait lab."""

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage, signal

FREE = {"straps.stiffness_nm_per_rad": 0, "straps.damping_nms_per_rad": 0, "require": {}}
FREE |= {"predictor.name": "hold", "actuator.model": "x2"}


def rms(values):
    return np.sqrt(np.mean(values**2, axis=0))


def lagrangian_torque(angle, step, mass=75, height=1.75):
    """A double pendulum with Winter's thigh, and his shank and foot as one."""
    tilt = np.column_stack([angle[:, 0], angle[:, 0] - angle[:, 1]])
    rate = np.gradient(tilt, step, axis=0)
    (a, b), (da, db), (dda, ddb) = tilt.T, rate.T, np.gradient(rate, step, axis=0).T
    m1, m2, l1, l2 = 0.1 * mass, 0.061 * mass, 0.245 * height, 0.246 * height
    c1, c2 = 0.433 * l1, 0.606 * l2
    coupling = m2 * l1 * c2
    upper = (m1 * (c1**2 + (0.323 * l1) ** 2) + m2 * l1**2) * dda
    upper += coupling * (np.cos(a - b) * ddb + np.sin(a - b) * db**2)
    upper += 9.81 * (m1 * c1 + m2 * l1) * np.sin(a)
    lower = m2 * (c2**2 + (0.416 * l2) ** 2) * ddb + 9.81 * m2 * c2 * np.sin(b)
    lower += coupling * (np.cos(a - b) * dda - np.sin(a - b) * da**2)
    return np.column_stack([upper + lower, -lower])


@pytest.fixture
def noisy(tmp_path):
    """A recording with 0.3° of noise, and the torque that its clean motion takes."""
    time = np.arange(5001) / 1000
    clean = np.column_stack([20 * np.sin(6 * time), 30 + 25 * np.sin(6 * time + 1)])
    rows = np.column_stack([time, clean + np.random.default_rng(0).normal(0, 0.3, clean.shape)])
    np.savetxt(
        tmp_path / "noisy.csv", rows[::10], "%.4f", ",", header="time,hip_r,knee_r", comments=""
    )
    return FREE | {"human.file": tmp_path / "noisy.csv"}, lagrangian_torque(np.radians(clean), 1e-3)


def test_the_effort_is_inverse_dynamics_of_filtfilt_at_every_row(record, noisy):
    _, data = record(noisy[0])
    angle = signal.filtfilt(*signal.butter(2, 6, fs=1000), data["human/angle"], axis=0, padlen=600)
    expected = lagrangian_torque(angle, 0.001)
    assert data["human/torque"][2:-50] == approx(expected[2:-50], abs=0.5)
    assert abs(data["human/torque"][-50:]).max() < abs(expected).max()


@pytest.mark.parametrize("wearer", ["prescribed", "yielding"])
def test_noise_is_not_effort(record, noisy, wearer):
    result, _ = record(noisy[0] | {"wearer.model": wearer, "settle_s": 0})
    efforts = [joint.effort_rms_nm for joint in result.joints.values()]
    assert efforts == approx(rms(noisy[1]), rel=0.25)


def test_a_limp_wearer_makes_no_effort(record, noisy):
    limp = {"wearer.model": "yielding", "wearer.strength": 0, "duration_s": 0.2}
    assert not record(noisy[0] | limp)[1]["human/torque"].any()


def test_the_effort_in_swing_follows_a_gait_labs_moments(record, shared):
    file = shared / "data/people/uhlrich_walk.csv"
    _, data = record(FREE | {"human.file": file, "human.mass_kg": 86, "duration_s": 20})
    lab = np.genfromtxt(file, delimiter=",", names=True)[:1000]
    swing = ndimage.binary_erosion(lab["grf_r"] < 20, iterations=2)
    for ours, joint, most in zip(
        data["human/torque"][::20].T, ("hip", "knee"), (1.5, 1.2), strict=True
    ):
        theirs = lab[f"{joint}_moment_r"][swing]
        correlation = np.corrcoef(ours[swing], theirs)[0, 1]
        print(f"{joint}: r = {correlation:.2f}, RMS ratio {rms(ours[swing]) / rms(theirs):.2f}")
        assert correlation > 0.85
        assert 0.9 < rms(ours[swing]) / rms(theirs) < most
