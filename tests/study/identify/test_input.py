import numpy as np
import pytest
from pytest import approx

import exobench
from exobench.errors import InputError
from exobench.motion.reading import ReadSettings
from exobench.study.identify.log import read_log

PLAIN = ReadSettings()


def negated(*names):
    return {name: lambda table, name=name: -table[name] for name in names}


def zero(table):
    return 0 * table["time"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"torque_knee_r": None}, "no torque for knee_r"),
        ({"torque_hip_r": zero, "torque_knee_r": zero}, "no torque: it is zero"),
        ({"hip_r": zero, "knee_r": lambda t: 0.02 * np.sin(900 * t["time"])}, "no motion"),
        ({j: lambda t, j=j: np.radians(t[j]) for j in ("hip_r", "knee_r")}, "angle_unit=rad"),
        (negated("torque_hip_r", "torque_knee_r"), "torque is reversed at hip_r and knee_r"),
        (negated("torque_knee_r"), "torque is reversed at knee_r"),
        (negated("torque_hip_r"), r"torque is reversed at hip_r\."),
        ({"torque_hip_r": lambda t: 1000 * t["torque_hip_r"]}, "set actuator.max_torque_nm"),
        ({"time": lambda t: t["time"] / 2}, "too short"),
        ({"torque_hip_r": lambda t: np.where(t["time"] > 2, np.nan, 1)}, "has a gap of"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_named(rig, edited, tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        exobench.identify(edited(rig.test, **changes), out=tmp_path / "fit")
    assert not list(tmp_path.glob("fit/*"))


def test_a_reversed_test_log_is_named(rig, edited, tmp_path):
    wrong = edited(rig.test, **negated("torque_knee_r"))
    with pytest.raises(InputError, match=r"edited.csv: the sign of the torque is reversed at knee"):
        exobench.identify(rig.test, test=wrong, out=tmp_path / "fit")


def test_nothing_is_replaced_unasked(rig, fitted, tmp_path):
    with pytest.raises(InputError, match="--overwrite"):
        exobench.identify(rig.log, out=fitted.scenario.parent)
    with pytest.raises(InputError, match="would replace the log"):
        exobench.identify(rig.log, test=rig.test, save=rig.test, out=tmp_path, overwrite=True)
    with pytest.raises(InputError, match="exactly one --test"):
        exobench.identify(rig.log, save=tmp_path / "saved.csv", out=tmp_path)


def test_other_names_units_and_signs_give_the_same_log(rig, tmp_path):
    clean = read_log(rig.test, PLAIN)
    speed = np.gradient(clean.angle, clean.times, axis=0)
    wrapped = (clean.angle[:, 0] + np.pi - 0.2) % (2 * np.pi)
    columns = [1000 * clean.times, wrapped, -clean.angle[:, 1], clean.torque * [-1000, -1], -speed]
    header = "t (ms);q1;q2;u1 (mNm);u2;w1;w2"
    np.savetxt(tmp_path / "own.txt", np.column_stack(columns), "%.9f", ";", header=header)
    names = {"hip_r": "q1", "knee_r": "q2", "torque_hip_r": "u1", "torque_knee_r": "u2"}
    settings = ReadSettings(
        columns=names | {"velocity_hip_r": "w1", "velocity_knee_r": "w2"},
        angle_unit="rad",
        sign={"knee": -1},
        offset_deg={"hip": np.degrees(0.2 - np.pi)},
    )
    own = read_log(tmp_path / "own.txt", settings, ["hip_r"])
    for name in ("times", "angle", "torque"):
        assert getattr(own, name) == approx(getattr(clean, name), abs=1e-7)
    assert own.velocity[:, 1] == approx(speed[:, 1], abs=1e-7)
    assert np.isnan(own.velocity[:, 0]).all()
    assert any("velocity_hip_r is not the rate" in note for note in own.notes)


def test_a_ros_bag_is_a_log(bag):
    times = np.arange(150) / 50
    fields = [
        {"name": ["right_hip"], "position": [np.sin(t)], "velocity": [np.cos(t)], "effort": [t]}
        for t in times
    ]
    messages = [
        ("/joint_states", 1.7e9 + t, 1.7e9 + t, f) for t, f in zip(times, fields, strict=True)
    ]
    log = read_log(bag("mcap", messages), PLAIN)
    assert log.joints == ("hip_r",)
    signals = np.hstack([log.angle, log.velocity, log.torque]).T
    assert signals == approx(np.array([np.sin(times), np.cos(times), times]))
