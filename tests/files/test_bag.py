"""ROS bags as recordings, rig logs and link traces."""

import shutil
import sys

import numpy as np
import pytest
from pytest import approx

import exobench
from exobench.errors import InputError
from exobench.motion.reading import ReadSettings, read_recording
from exobench.sim.links.trace import read_trace
from exobench.stress.people.folder import list_folder
from exobench.stress.workers.files import Snapshot, relocate, unpack

each_kind = pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
EPOCH = 1.7e9
TIME = np.arange(100) / 50
HIP = 0.2 + 0.3 * np.cos(5 * TIME)
KNEE = 0.5 - 0.45 * np.cos(5 * TIME)
NAMES = ["waist_joint", "right_hip_joint", "right_knee_joint"]


def states(topic="/joint_states", delay=0.004):
    """The robot's knee is negative in flexion."""
    for time, hip, knee in zip(EPOCH + TIME, HIP, KNEE, strict=True):
        fields = {"name": NAMES, "position": [9, hip, -knee]}
        yield topic, time, time + delay, fields | {"velocity": [0, 1, -2], "effort": [0, 3, -4]}


def assert_legs(recording):
    assert recording.joints == ("hip_r", "knee_r")
    assert recording.stamps - recording.stamps[0] == approx(TIME, abs=1e-6)
    assert recording.columns["hip_r"] == approx(HIP)
    assert recording.columns["knee_r"] == approx(KNEE)


@each_kind
def test_joint_states_are_a_recording_and_a_rig_log(bag, kind, tmp_path):
    path = bag(kind, [*states(), ("/imu", EPOCH, EPOCH, {})])
    assert_legs(read_recording(path))
    exobench.convert(path, tmp_path / "log.csv")
    table = np.genfromtxt(tmp_path / "log.csv", delimiter=",", names=True)
    assert table["knee_r"] == approx(np.degrees(KNEE), abs=1e-6)
    logged = {"torque_hip_r": 3, "torque_knee_r": 4, "velocity_hip_r": 57.29578}
    for name, value in (logged | {"velocity_knee_r": 114.59156}).items():
        assert table[name] == approx(value)


def test_a_folder_runs_travels_to_workers_and_is_one_person(bag, tmp_path, record):
    folder = bag("mcap", states())
    settings = {"human.file": folder, "predictor.name": "hold"}
    result, data = record(
        settings
        | {"duration_s": 0.2, "network.sensor": {"trace": folder, "delay_ms": 0, "jitter_ms": 0}}
    )
    assert data["human/angle"][::20, 1] == approx(KNEE[:10], abs=1e-3)
    assert np.nanmean(data["links/sensor/arrived"] - data["links/sensor/sent"]) == approx(
        0.004, 0.3
    )
    assert list_folder(tmp_path).candidates[folder.name] == folder / "metadata.yaml"
    scenario = exobench.load_scenario(result.folder / "scenario.toml")
    files = Snapshot().files(scenario)
    shutil.rmtree(folder)
    moved = relocate(scenario.to_dict(), unpack(files, tmp_path / "worker"))
    assert_legs(read_recording(moved["human"]["file"]))


@pytest.mark.parametrize("kind", ["db3", "mcap"])
def test_a_bag_without_its_metadata(bag, kind):
    folder = bag(kind, states())
    (folder / "metadata.yaml").unlink()
    assert_legs(read_recording(folder))


@pytest.mark.parametrize("lag", [0, 0.007])
@pytest.mark.parametrize("topics", [("/joint_states",) * 2, ("/hip/state", "/knee/state")])
def test_each_joint_may_have_its_own_publisher(bag, topics, lag):
    messages = [
        (topic, time + late, time + 0.03, {"name": [name], "position": [angle]})
        for topic, name, angles, late in zip(topics, NAMES[1:], (HIP, KNEE), (0, lag), strict=True)
        for time, angle in zip(EPOCH + TIME, angles, strict=True)
    ]
    recording = read_recording(bag("bag", messages))
    assert recording.channels == ()
    assert recording.kinematics(TIME[1:-2])[0][:, 1] == approx(KNEE[1:-2], abs=1e-3)


def test_topics_and_stamps_that_need_a_word(bag):
    path = bag("bag", [*states("/measured"), *states("/desired")])
    with pytest.raises(InputError, match="several JointState topics: /desired, /measured"):
        read_recording(path)
    assert_legs(read_recording(path, ReadSettings(topic="measured")))
    with pytest.raises(InputError, match="Did you mean /measured"):
        read_recording(path, ReadSettings(topic="/measure"))
    unstamped = bag("bag", [(topic, 0, at, fields) for topic, _, at, fields in states()])
    assert_legs(recording := read_recording(unstamped))
    assert "time of receipt" in recording.origin.notes[0]
    with pytest.raises(InputError, match="no stamps"):
        read_trace(unstamped)
    with pytest.raises(InputError, match="not on one clock"):
        read_trace(bag("bag", states(delay=-0.2)))


@each_kind
def test_stamps_and_receipts_are_a_link_trace(bag, kind):
    delays = np.random.default_rng(0).uniform(5, 60, 100).round(3)
    delays[[10, 50, 51, 52]] = np.nan
    sent = [(k, EPOCH + TIME[k]) for k in np.flatnonzero(np.isfinite(delays)).tolist()]
    path = bag(kind, [*states(), *(("/imu", t, t + delays[k] / 1000, {"seq": k}) for k, t in sent)])
    trace = read_trace(path if kind == "bag" else path / "metadata.yaml", "/imu")
    assert trace.delay_ms == approx(delays, abs=2e-3, nan_ok=True)
    assert trace.sent_s == approx(TIME, abs=1e-6)


@each_kind
@pytest.mark.parametrize("fused", [True, False])
def test_imu_topics_give_joint_angles(bag, kind, fused, tmp_path):
    def pitch(peak, time):
        return np.radians(peak) * np.sin(np.pi * np.maximum(time - 2, 0) / 2) ** 2

    def sensor(topic, peak, times):
        for time in times:
            angle = pitch(peak, time)
            rate = (pitch(peak, time + 1e-4) - pitch(peak, time - 1e-4)) / 2e-4
            fields = {
                "gyro": (0, rate, 0),
                "accel": (-9.81 * np.sin(angle), 0, 9.81 * np.cos(angle)),
            }
            turn = {"orientation": (np.cos(angle / 2), 0, np.sin(angle / 2), 0)} if fused else {}
            yield topic, EPOCH + time, EPOCH + time + 0.01, fields | turn

    thigh = sensor("/imu/right_thigh", 60, np.arange(600) / 100)
    path = bag(kind, [*thigh, *sensor("/imu/right_shank", -30, 0.013 + np.arange(480) / 80)])
    named = {"thigh_r": f"{path}:/imu/right_thigh", "shank_r": path}
    for source in (path, named):
        exobench.convert(source, tmp_path / "out.csv")
        table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
        expected = np.degrees(pitch(90, table["time"] + 0.02))
        assert table["knee_r"] == approx(expected, abs=0.05 if fused else 1)
    with pytest.raises(InputError, match=r"no JointState topic.*use exobench convert"):
        read_recording(path)


def test_a_missing_extra_says_how_to_install_it(bag, monkeypatch):
    path = bag("bag", states())
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(InputError, match=r'pip install "exobench\[ros\]"'):
        read_recording(path)
