"""Each rule is checked by running with and without its key."""

from pathlib import Path

import numpy as np
import pytest

import exobench
from exobench.scenarios.load import BUNDLED

SHORT = {"duration_s": 0.7, "settle_s": 0, "predictor.name": "hold"}
SHORT |= {"network.sensor": {}, "safety.ramp_s": 0.05}
LEGS = {"plant.model": "full-leg", "straps.stiffness_nm_per_rad": 600}
YIELDING = {"wearer.model": "yielding"}
RAW = {"imu.mode": "raw"}
LQR = {"controller.gains": "lqr"}
SMITH = {"controller.name": "smith", "network.feedback.delay_ms": 10}
TRANSPARENT = {"controller.name": "transparent"}
CERTAINTY = {"controller.name": "certainty-impedance"}
ON_CAN = {"network.feedback.preset": "can"}
UNSUPERVISED = {"safety.enabled": False}
RECORDED = {"human.file": "recording"}
ORACLE = {"predictor.name": "oracle"}
OFFSETS = {f"treadmill.offsets_deg.{joint}": 0 for joint in exobench.JOINTS}
KNEE = {"plant.model": "knee", "wearer.model": "hill", "imu.rate_hz": 100}
KNEE |= {"predictor.name": "gp-ssm"}


def link(**keys):
    return {f"network.feedback.{key}": value for key, value in keys.items()}


# The key, a value, keys that leave it idle, and keys that give it an effect.
CASES = [
    ("wearer.stiffness_nm_per_rad", 50, {}, YIELDING),
    ("wearer.damping_nms_per_rad", 1, YIELDING | {"wearer.strength": 0}, YIELDING),
    ("human.person", 3, RECORDED, {}),
    ("human.impairment.stiff_knee_r", 1, RECORDED, {}),
    ("plant.foot_mass_kg", 3, {}, {"plant.model": "single-leg"}),
    ("plant.ankle_stops_deg", [-1, 1], {}, {"plant.model": "single-leg"}),
    ("plant.side", "left", LEGS, {}),
    ("treadmill.match_belt", False, LEGS | {"treadmill.belt_speed_m_s": 1}, LEGS),
    ("treadmill.fit_offsets", False, LEGS | OFFSETS, LEGS),
    ("actuator.max_torque_nm", 1, {"actuator.model": "ideal"}, {}),
    ("safety.max_torque_nm", 1, UNSUPERVISED, {}),
    ("imu.gyro_bias_deg_s", 1, {}, RAW),
    ("imu.mounting_error_deg", 3, {}, RAW),
    ("imu.noise_deg", 2, RAW, {}),
    ("imu.resolution_deg", 2, ORACLE, {}),
    ("imu.channels", ["contact_r"], {}, {"predictor.name": "ppca-mhe"}),
    ("network.can.background_load", 0.8, {}, ON_CAN),
    ("network.can.background_id", 2000, ON_CAN | {"network.can.background_load": 0}, ON_CAN),
    ("network.feedback.distribution", "pareto", {}, link(jitter_ms=2)),
    ("network.feedback.burst_length", 3, {}, link(loss=0.2)),
    ("network.feedback.retries", 3, {}, link(loss=0.2)),
    ("network.feedback.retry_ms", 1, link(loss=0.2), link(loss=0.2, retries=1)),
    ("network.feedback.reorder", 0.2, link(reorder_ms=0), {}),
    ("network.feedback.reorder_ms", 5, {}, link(reorder=0.2)),
    ("network.feedback.in_order", True, link(preset="ble"), link(jitter_ms=3)),
    ("network.feedback.packet_bytes", 32, {}, link(bandwidth_kbps=500)),
    ("network.feedback.queue_packets", 1, {}, link(bandwidth_kbps=60)),
    ("network.feedback.can_id", 1, {}, ON_CAN),
    ("network.feedback.outages", [{"start_s": 0.8, "duration_ms": 50}], {}, {"duration_s": 1}),
    ("predictor.angle_noise_deg", 9, KNEE | {"predictor.use_angle": False}, KNEE),
    ("controller.lqr_angle_deg", 3, {}, LQR),
    ("controller.bandwidth_rad_s", 10, LQR, {}),
    ("controller.stance_support", 0.2, {}, LEGS),
    ("controller.stance_ahead_ms", 100, LEGS, LEGS | ORACLE),
    (
        "controller.stance_handover_ms",
        90,
        LEGS | ORACLE,
        LEGS | ORACLE | {"controller.stance_ahead_ms": 100},
    ),
    ("controller.model_strap_scale", 2, {}, SMITH),
    ("controller.model_mass_scale", 2, {"controller.name": "pd"}, {}),
    ("controller.friction_share", 0.1, TRANSPARENT, TRANSPARENT | {"actuator.model": "x2"}),
    ("controller.half_spread_deg", 1, CERTAINTY, CERTAINTY | {"predictor.name": "synergy"}),
    ("controller.adaptation_s", 1, CERTAINTY | {"controller.least_share": 1}, CERTAINTY),
]


def idle(result):
    return [warning.split()[0] for warning in result.warnings if " has no effect " in warning]


def same(first, second):
    return first.keys() == second.keys() and all(
        np.array_equal(values, second[name], equal_nan=values.dtype.kind == "f")
        for name, values in first.items()
    )


@pytest.fixture
def empty(tmp_path):
    path = tmp_path / "empty.toml"
    path.write_text("format_version = 1")
    return path


@pytest.mark.parametrize("key, value, without, working", CASES, ids=[case[0] for case in CASES])
def test_a_key_warns_only_where_it_changes_nothing(record, empty, key, value, without, working):
    recording = empty.with_name("recording.csv")
    rows = (f"{t:.2f},{20 * np.sin(6 * t)},{30 + 20 * np.cos(6 * t)}" for t in np.arange(99) / 50)
    recording.write_text("time,hip_r,knee_r\n" + "\n".join(rows))
    for others, is_idle in ((without, True), (working, False)):
        base = SHORT | others | ({"human.file": recording} if "human.file" in others else {})
        result, changed = record(base | {key: value}, empty)
        assert (key in idle(result)) == is_idle
        assert same(record(base, empty)[1], changed) == is_idle


def test_the_warning_gives_the_remedy_in_the_result_and_the_page(tmp_path):
    result = exobench.run("walk", SHORT | {"imu.gyro_bias_deg_s": 2}, out=tmp_path)
    warning = 'imu.gyro_bias_deg_s has no effect on IMUs that give angles. Set imu.mode = "raw".'
    assert warning in exobench.load_result(tmp_path).to_dict()["warnings"]
    assert warning in result.warnings
    assert "imu.gyro_bias_deg_s has no effect" in (tmp_path / "report.html").read_text("utf-8")


def test_a_stored_scenario_is_quiet_until_it_is_changed(record):
    first, _ = record(SHORT | {"imu.gyro_bias_deg_s": 2})
    stored = first.folder / "scenario.toml"
    assert idle(record({}, stored)[0]) == []
    assert idle(record({"plant.foot_mass_kg": 2}, stored)[0]) == ["plant.foot_mass_kg"]
    text = stored.read_text()
    stored.write_text(text.replace("gyro_bias_deg_s = 2.0", "gyro_bias_deg_s = 3.0"))
    assert idle(record({}, stored)[0]) == ["imu.gyro_bias_deg_s"]
    stored.write_text(text.partition("\n")[2])  # As the first release stored it.
    assert idle(record({}, stored)[0]) == []


def test_our_own_scenarios_and_their_copies_are_quiet(tmp_path):
    from exobench.scenarios.idle_keys import idle_key_warnings

    suite = list(Path(exobench.__file__).parent.glob("stress/suite/*.toml"))
    assert suite
    for number, source in enumerate([*BUNDLED, *suite]):
        for each in (source, exobench.init(tmp_path / f"{number}.toml", source)):
            assert idle_key_warnings(exobench.load_scenario(each)) == [], source
    typed = exobench.load_scenario("treadmill", {"wearer.stiffness_nm_per_rad": 1500})
    assert len(idle_key_warnings(typed)) == 1


def test_a_varied_key_is_idle_even_at_its_default_and_only_if_in_every_cell():
    from exobench.scenarios.idle_keys import study_warnings

    key = "controller.lqr_angle_deg"
    cells = [exobench.load_scenario("walk", {key: 1.0} | more) for more in ({}, LQR)]
    assert study_warnings(cells[:1]) == []
    assert [warning.split()[0] for warning in study_warnings(cells[:1], [key])] == [key]
    assert study_warnings(cells, [key, "controller.gains"]) == []


@pytest.mark.parametrize(
    "use, expected",
    [
        ("simulation", ["hil.emulator.protocol"]),
        ("emulated", ["imu.noise_deg"]),
        ("sensors", ["human.person", "imu.noise_deg", "hil.emulator.protocol"]),
    ],
)
def test_the_bench_and_its_simulation_ignore_each_others_keys(use, expected):
    from exobench.scenarios.idle_keys import idle_key_warnings

    keys = {"human.person": 2, "imu.noise_deg": 1, "hil.emulator.protocol": "xsens"}
    warnings = idle_key_warnings(exobench.load_scenario("bench", keys), use)
    assert [warning.split()[0] for warning in warnings] == expected
