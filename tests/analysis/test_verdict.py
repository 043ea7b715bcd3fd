"""Runs that hurt their wearer, or that tested nothing, must not pass."""

import json

import h5py
import numpy as np
import pytest
from pytest import approx

import exobench
from exobench import InputError, load_result
from exobench.analysis.result import measure_run
from exobench.analysis.straps import StrapFigures

SHORT = {"duration_s": 6, "settle_s": 4}
KICKER = """
from exobench.controllers.computed_torque import ComputedTorque

class Kicker(ComputedTorque):
    def command(self, time, reference, feedback):
        return super().command(time, reference, feedback) + [70 * (2 <= time < 2.4), 0]
"""


def unmet(result):
    return {check.key for check in result.checks if not check.passed}


@pytest.mark.parametrize("trust", [True, False])
def test_a_kick_while_settling_fails_walk(record, tmp_path, trust):
    (tmp_path / "kicker.py").write_text(KICKER)
    changes = {"controller.name": f"{tmp_path}/kicker.py:Kicker", "controller.trust": trust}
    result, _ = record(changes | SHORT, bundled=True)
    assert "always.max_strap_peak_ratio" in unmet(result)
    assert 2 < result.always.strap_peak_time_s < 2.8
    assert result.device.strap_peak_nm < 10
    assert result.warnings[0].startswith("Settling hid a strap torque of")


def test_a_wearer_who_is_pushed_off_course_fails_walk(record):
    soft = {"model": "yielding", "stiffness_nm_per_rad": 50, "damping_nms_per_rad": 1.5}
    result, data = record({"wearer": soft, "controller.trust": False} | SHORT, bundled=True)
    assert unmet(result) == {"always.max_deviation_peak_deg"}
    pushed = np.degrees(np.abs(data["human/angle"] - data["human/intended"])).max(axis=0)
    assert [joint.deviation_peak_deg for joint in result.always.joints.values()] == approx(pushed)


def test_a_limit_that_cannot_fail_is_no_pass(record):
    limits = {"max_deviation_peak_deg": 1, "max_missed_deadline_fraction": 0}
    result, _ = record({"duration_s": 2, "require": {}, "require.always": limits})
    assert result.verdict == "NO REQUIREMENTS"
    assert set(result.unchecked) == {f"always.{key}" for key in limits}


def test_ratios_are_over_all_joints_and_their_own_stretch(synthetic):
    limits = {"max_strap_rms_ratio": 0.5, "always": {"max_strap_peak_ratio": 2}}
    folder = synthetic(
        {"straps/torque": lambda t: np.where(t < 2, -9.0, 3.0)}, settings={"require": limits}
    )
    result = measure_run(folder, own=True, drives_off=StrapFigures(6, 12, 2, 4))
    assert (result.device.strap_rms_ratio, result.device.strap_peak_ratio) == (0.5, 0.25)
    assert result.always.strap_rms_ratio == approx(np.sqrt((2 * 81 + 10 * 9) / 12) / 2)
    assert unmet(result) == {"always.max_strap_peak_ratio"}
    assert unmet(load_result(folder)) == {"max_strap_rms_ratio", "always.max_strap_peak_ratio"}


def test_events_while_settling_count_from_time_zero(synthetic):
    limits = {"max_joint_stop_hits": 0, "always": {"max_joint_stop_hits": 0}}
    result = load_result(synthetic(events=[(1, "joint_stop")], settings={"require": limits}))
    assert unmet(result) == {"always.max_joint_stop_hits"}
    assert "The first was joint_stop at 1.00 s" in result.reasons[0]
    assert result.warnings == ("Settling hid joint stop hits: 1 before settle_s.",)
    assert result.to_dict()["always"]["joint_stop_hits"] == 1


@pytest.mark.parametrize(
    ("limits", "broken"),
    [
        ({"max_flexion_deg": 41, "max_extension_deg": -19}, []),
        ({"max_flexion_deg": {"knee": 39}}, ["knee_r"]),
        ({"max_extension_deg": {"hip": -21, "knee": -21, "knee_r": 0}}, ["hip_r"]),
    ],
)
def test_range_of_motion(synthetic, limits, broken):
    angle = {"exo/angle": lambda t: np.radians(30 + 10 * np.sin(2 * np.pi * t))}
    result = load_result(synthetic(angle, settings={"require": limits}))
    assert [check.joint for check in result.checks if not check.passed] == broken


@pytest.mark.parametrize(
    "cause",
    [
        {"network.sensor.outages": [{"start_s": 1, "duration_ms": 400}]},
        {"imu.faults": [{"kind": "dead", "start_s": 1, "duration_ms": 400, "joints": ["knee_r"]}]},
    ],
)
def test_time_without_a_measurement(record, cause):
    quiet = {"network.sensor": {}, "predictor.name": "hold", "duration_s": 2}
    result, _ = record(quiet | cause | {"require.always.max_unmeasured_s": 0.2})
    # From 100 ms after the sample at 0.98 s, to the one at 1.4 s.
    assert result.always.unmeasured_s == approx(0.32, abs=0.003)
    assert "always.max_unmeasured_s" in unmet(result)


def test_missed_deadlines_fail_the_bench_scenario(synthetic):
    limit = exobench.load_scenario("bench").require.always.max_missed_deadline_fraction
    folder = synthetic(settings={"require": {"always": {"max_missed_deadline_fraction": limit}}})
    with h5py.File(folder / "run.h5", "r+") as file:
        file["bench/tick_time"] = np.where(np.arange(6000) < 60, 0.001, 0.0021)
    result = load_result(folder)
    assert (result.always.missed_deadline_fraction, result.verdict) == (0.99, "FAIL")
    assert result.device.missed_deadline_fraction == 1


def test_a_ratio_to_no_torque_is_refused_unless_it_came_with_the_scenario(record):
    loose = {"straps.stiffness_nm_per_rad": 0, "straps.damping_nms_per_rad": 0, "duration_s": 1}
    with pytest.raises(InputError, match=r"drives off, but that torque is zero.*max_strap_rms_nm"):
        record(loose | {"require.max_strap_rms_ratio": 0.7})
    result, _ = record(loose, bundled=True)
    assert "always.max_strap_rms_ratio" in result.unchecked
    json.dumps(result.to_dict(), allow_nan=False)
