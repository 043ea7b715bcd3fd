from itertools import islice

import numpy as np
import pytest
from pytest import approx

import exobench
from exobench import JOINTS, InputError
from exobench.sensors.imu import ImuSettings, imu_samples


class Ramp:
    """Every joint turns by one degree from one sample to the next."""

    joints, channels = JOINTS, ("force",)

    def kinematics(self, times):
        return np.outer(times, np.full(6, np.radians(50))), None, None

    def channel_values(self, times):
        return times[:, None]


def samples(count=8, **given):
    quiet = {"noise_deg": 0, "drift_deg_per_sqrt_s": 0, "resolution_deg": 0}
    stream = imu_samples(ImuSettings(**quiet | given), Ramp(), np.random.default_rng(0))
    return list(islice(stream, count))


def degrees(stream, joint):
    return [round(np.degrees(s.values[joint]), 6) if joint in s.values else None for s in stream]


def fault(kind, start_s=0.06, **more):
    return {"kind": kind, "start_s": start_s, "joints": ["knee_r"], **more}


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        ([fault("slip", size_deg=10)], [0, 1, 2, 13, 14, 15, 16, 17]),
        ([fault("slip", size_deg=-2, duration_ms=40)], [0, 1, 2, 1, 2, 5, 6, 7]),
        ([fault("spike", size_deg=10)], [0, 1, 2, 13, 4, 5, 6, 7]),
        ([fault("spike", 0.061, size_deg=10, duration_ms=1)], [0, 1, 2, 3, 14, 5, 6, 7]),
        ([fault("freeze", duration_ms=60)], [0, 1, 2, 2, 2, 2, 6, 7]),
        ([fault("freeze", 0)], [0] * 8),
        ([fault("dead", duration_ms=40)], [0, 1, 2, None, None, 5, 6, 7]),
        ([fault("freeze", duration_ms=60), fault("slip", size_deg=9)], [0, 1, 2, 2, 2, 2, 15, 16]),
        ([fault("dead", 0.1, duration_ms=20), fault("freeze")], [0, 1, 2, 2, 2, None, 2, 2]),
    ],
)
def test_a_fault_strikes_its_joint_and_no_other(faults, expected):
    stream = samples(faults=faults)
    assert degrees(stream, "knee_r") == expected
    assert degrees(stream, "hip_r") == list(range(8))


def test_a_fault_without_joints_strikes_all_but_spares_channels():
    stream = samples(faults=[{"kind": "dead", "start_s": 0.1}], channels=["force"])
    assert stream[5] == (0.1, {"force": 0.1})


def test_a_fault_leaves_the_noise_as_it_was():
    faulty = samples(noise_deg=1, faults=[fault("dead", duration_ms=40)])
    assert faulty[5:] == samples(noise_deg=1)[5:]


def test_a_wrong_clock_moves_stamps_but_not_values_or_faults():
    faults = [fault("dead", 10)]
    wrong = samples(501, clock_offset_ms=-30, clock_drift_ppm=200, faults=faults)
    assert (wrong[0].time, wrong[500].time) == approx((-0.03, 9.972), abs=1e-12)
    assert [s.values for s in wrong] == [s.values for s in samples(501, faults=faults)]


def test_a_slip_moves_the_forecast_by_its_size(record):
    base = {"duration_s": 1, "predictor.name": "hold"}
    _, clean = record(base)
    _, slipped = record(base | {"imu.faults": [fault("slip", 0.2, size_deg=5)]})
    change = np.degrees(slipped["forecast/angle"] - clean["forecast/angle"])
    assert change[[350, 900]] == approx(np.array([[0, 0], [0, 5]]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (fault("slip"), r"imu.faults\[0\]: slip needs size_deg"),
        (fault("dead", size_deg=1), "dead takes no size_deg"),
        (fault("stuck"), "'slip', 'spike', 'freeze' or 'dead'"),
        (fault("dead", joints=[]), "joints is empty"),
        (fault("dead", joints=["kne_r"]), "Did you mean knee_r"),
        (fault("dead", 30), "start_s is 30, but the run ends at 30 s"),
    ],
)
def test_a_fault_that_cannot_strike_is_refused(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        exobench.run("walk", {"imu.faults": [given]}, out=tmp_path)
