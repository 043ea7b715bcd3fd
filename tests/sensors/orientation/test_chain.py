import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from exobench.devices.wire import SEGMENTS, Reading
from exobench.errors import InputError
from exobench.motion.human import HumanSettings, build_motion
from exobench.sensors.imu import ImuSettings
from exobench.sensors.orientation import Calibration, JointAngles, VirtualImus, calibrate
from exobench.sensors.orientation.simulated import fused_angles
from exobench.sensors.orientation.vertical import Vertical

GAIT = build_motion(HumanSettings(), np.random.default_rng(0))
TIMES = np.arange(800) / 100
SWING = np.sin(np.pi * (TIMES - 2).clip(0) / 2) ** 2
# The sensor's x axis runs up the segment, where Euler angles lock.
LOCKED = Rotation.from_euler("y", -90, degrees=True)


def stream(pitch_deg, heading_deg=0.0, roll_deg=0.0):
    """Built apart from VirtualImus, with the quaternion's sign flipped at every reading."""
    angles = np.column_stack(np.broadcast_arrays(heading_deg, roll_deg, -pitch_deg))
    turns = (Rotation.from_euler("ZXY", angles, degrees=True) * LOCKED).as_quat()[:, [3, 0, 1, 2]]
    turns[::2] *= -1
    return [(t, Reading(quaternion=tuple(q))) for t, q in zip(TIMES, turns, strict=True)]


def follow(streams, calibration=None):
    chain = JointAngles(calibration or calibrate(streams), 50, dict.fromkeys(streams, 100))
    merged = sorted((t, name, r) for name, rows in streams.items() for t, r in rows)
    return [sample for t, name, r in merged for sample in chain.add(name, t, r)]


@pytest.fixture(scope="module")
def squat():
    return {
        "thigh_r": stream(100 * SWING, 40 * TIMES),
        "shank_r": stream(-35 * SWING, 170 - 9 * TIMES),
    }


def test_a_deep_squat_with_unrelated_drifting_headings(squat):
    samples = follow(squat)
    assert [s.time for s in samples] == pytest.approx(TIMES[::2])
    for joint, peak in {"hip_r": 100, "knee_r": 135}.items():
        degrees = np.degrees([s.values[joint] for s in samples])
        assert degrees == pytest.approx(peak * SWING[::2], abs=0.05)


@pytest.mark.parametrize("filler", [None, (0, 0, 0, 0), (math.nan,) * 4])
def test_a_dead_sensor_takes_only_its_joint_away_and_comes_back(squat, filler):
    shank = [(t, Reading(quaternion=filler) if 3 < t < 4 else r) for t, r in squat["shank_r"]]
    samples = follow(squat | {"shank_r": shank}, calibrate(squat))
    assert sum("hip_r" in s.values for s in samples) == 400
    assert all(("knee_r" in s.values) != (3 < s.time < 4) for s in samples)


def test_no_angle_is_given_for_a_leg_on_its_side(squat):
    assert follow({name: stream(0 * SWING, 0, 90) for name in squat}, calibrate(squat)) == []


@pytest.mark.parametrize(
    ("pitches", "message"),
    [
        ({"thigh_r": 5 * SWING, "shank_r": -60 * SWING}, "thigh_r sensor swung through 5°"),
        ({"thigh_r": 40 * SWING, "shank_r": 40 * SWING}, "knee_r did not bend"),
        ({"thigh_r": 30 * np.sin(4 * TIMES)}, "never stands still"),
        ({"thigh_r": 30 * SWING * np.sign(5.999 - TIMES - 2)}, "forwards is unknown"),
        ({"shank_r": 30 * SWING}, "No joint can be measured"),
        ({"thigh": 30 * SWING}, "Did you mean thigh_"),
    ],
)
def test_a_poor_calibration_is_refused(pitches, message):
    with pytest.raises(InputError, match=message):
        calibrate({name: stream(pitch) for name, pitch in pitches.items()})


def test_the_file_keeps_a_calibration_and_has_a_version(squat, tmp_path):
    path, calibration = tmp_path / "c.json", calibrate(squat)
    calibration.save(path)
    assert Calibration.load(path) == calibration
    path.write_text(path.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="version"):
        Calibration.load(path)


@pytest.mark.parametrize(("orientation", "limit", "first"), [("device", 0.01, 0), ("host", 1, 6)])
def test_seven_sensors_at_any_angle_follow_gait(orientation, limit, first):
    imus = VirtualImus(GAIT, SEGMENTS, 100, np.random.default_rng(1))
    routine = list(imus.routine())
    calibration = calibrate({s: [(t, r[s]) for t, r in routine] for s in SEGMENTS}, orientation)
    chain = JointAngles(calibration, 50, dict.fromkeys(SEGMENTS, 100), orientation)
    samples = [
        sample
        for time, readings in itertools.islice(imus.readings(), 1000)
        for name, reading in readings.items()
        for sample in chain.add(name, time, reading)
    ]
    truth = GAIT.kinematics(np.array([s.time for s in samples]))[0]
    error = np.degrees([[s.values[j] for j in GAIT.joints] for s in samples] - truth)
    assert samples[0].time == first
    assert np.sqrt((error**2).mean(axis=0)).max() < limit


def test_raw_mode_is_exact_but_for_its_flaws():
    def error(**given):
        angles = fused_angles(ImuSettings(**given), GAIT, np.random.default_rng(2))
        found = list(itertools.islice(angles, 200))
        return np.degrees(found - GAIT.kinematics(np.arange(200) / 50)[0])

    assert np.sqrt(np.mean(error(mounting_error_deg=0) ** 2)) < 0.5
    assert np.sqrt(np.mean(error(mounting_error_deg=5) ** 2)) > 2


def test_raw_mode_runs_with_faults_and_refuses_a_yielding_wearer(record):
    raw = {"imu.mode": "raw", "duration_s": 1, "imu.clock_offset_ms": 5}
    dead = {"imu.faults": [{"kind": "dead", "start_s": 0.2}]}
    plain = record(raw | {"imu.mode": "angles"})[1]["exo/angle"]
    assert 0 < np.degrees(np.abs(record(raw)[1]["exo/angle"] - plain).max()) < 3
    assert np.degrees(np.abs(record(raw | dead)[1]["exo/angle"] - plain).max()) > 3
    with pytest.raises(InputError, match="known beforehand"):
        record(raw | {"wearer.model": "yielding"})


@pytest.mark.parametrize("real_hz", [60, 200])
def test_fusion_follows_a_sensor_that_runs_at_another_rate_than_stated(real_hz):
    vertical, errors = Vertical(100, "host", None), []
    times = np.arange(3 * real_hz) / real_hz
    pitch = np.sin(np.pi * (times - 1).clip(0)) ** 2
    for time, angle, speed in zip(times[1:], pitch[1:], np.diff(pitch) * real_hz, strict=True):
        up = np.array([math.sin(angle), 0, math.cos(angle)])
        found = vertical.update(time, Reading(accel=tuple(9.81 * up), gyro=(0, -speed, 0)))
        errors.append(math.dist(found, up))
    assert math.degrees(max(errors)) < 1
