import math

import numpy as np
import pytest
from pytest import approx

from exobench.events import EventLog
from exobench.runtime.control_stack import Command
from exobench.runtime.supervisor import SafetySettings, Supervisor


def supervise(command_at, **settings):
    """5 s at 1 kHz, with the joint turning at 2 rad/s."""
    log = EventLog()
    supervisor = Supervisor(SafetySettings(**settings), ("knee_r",), 1e-3, log)
    torque = [supervisor.tick(k / 1000, command_at(k / 1000), [2.0])[0] for k in range(5000)]
    return np.array(torque), log.pending


@pytest.mark.parametrize(
    ("kind", "onset", "faulty"),
    [
        ("stale_sensor", 2.5, lambda t: Command(t, 2, t, [20.0])),
        ("stale_feedback", 2.1, lambda t: Command(t, t, 2, [20.0])),
        ("stale_command", 2.1, lambda t: Command(2, 2, 2, [20.0])),
        ("non_finite", 2.0, lambda t: Command(t, t, t, [math.nan])),
        ("non_finite", 2.0, lambda t: Command(t, t, t, [math.inf])),
        ("non_finite", 2.0, lambda t: Command(t, t, t, None)),
    ],
)
def test_a_fault_fades_to_damping_and_back(kind, onset, faulty):
    torque, events = supervise(lambda t: faulty(t) if 2 <= t < 3 else Command(t, t, t, [20.0]))
    assert [event.kind for event in events] == ["engage", kind, "engage"]
    assert [event.time for event in events] == approx([0, onset, 3], abs=0.002)
    assert torque[[0, 1500, 2900, 4500]] == approx([-1, 20, -1, 20], abs=0.01)
    assert np.abs(np.diff(torque)).max() < 0.2


def test_torque_and_rate_are_limited():
    torque, events = supervise(
        lambda t: Command(t, t, t, [0.0 if t < 2 else -50.0]),
        max_torque_nm=30,
        max_torque_rate_nm_per_s=100,
    )
    assert torque.min() == -30
    assert np.abs(np.diff(torque)).max() == approx(0.1)
    assert {event.kind for event in events} == {"engage", "torque_limit", "rate_limit"}
    assert events[-1].time > 4.7


@pytest.mark.parametrize("link", ["sensor", "feedback", "command"])
def test_a_dead_link_is_named_and_the_run_fails(record, link):
    result, log = record({"duration_s": 2, f"network.{link}.loss": 1})
    assert f"stale_{link}".encode() in log["events/kind"]
    assert not log["safety/authority"].any()
    assert result.safety_events > 0
    assert not result.passed


def test_a_non_finite_forecast_never_reaches_the_drives(record, plugin):
    name = plugin("predictor", "return Forecast(*np.full((3, 2), np.nan if 1 < time < 2 else 0))")
    result, log = record({"duration_s": 4, "predictor.name": name})
    assert result.status == "complete"
    assert np.isfinite(log["exo/torque"]).all()
    assert log["safety/authority"][[1900, 3900]].tolist() == [0, 1]


def test_an_unpowered_leg_fails_walk(record, plugin):
    result, _ = record({"duration_s": 6, "controller.name": plugin("controller", "return [0, 0]")})
    assert [check.joint for check in result.checks if not check.passed] == ["hip_r"]


def test_a_controller_that_never_drove_does_not_pass(record):
    lax = {"duration_s": 2, "safety.enabled": False, "require.max_strap_rms_nm": 100}
    result, _ = record(lax | {"network.command.loss": 1})
    assert all(check.passed for check in result.checks)
    assert not result.passed


def stale_sensor(record, overrides):
    ideal = {"delay_ms": 0, "jitter_ms": 0, "loss": 0}
    base = {"duration_s": 1.5, "predictor.name": "hold", "network.sensor": ideal}
    result, _ = record(base | overrides)
    return [(e.time, e.detail) for e in result.events if e.kind == "stale_sensor"]


def dead(joint):
    return {"imu.faults": [{"kind": "dead", "start_s": 0.5, "joints": [joint]}]}


def test_a_driven_joint_goes_stale_although_packets_arrive(record):
    # Its last sample is at 0.48 s, and the timeout is 0.5 s.
    expected = [(approx(0.982), "the last IMU packet has no knee_r")]
    assert stale_sensor(record, dead("knee_r")) == expected
    assert stale_sensor(record, dead("knee_l")) == []


def test_a_stamp_in_the_future_does_not_put_off_the_timeout(record):
    ahead = {"imu.clock_offset_ms": 100}
    assert stale_sensor(record, ahead) == []
    [(time, _)] = stale_sensor(record, ahead | dead("hip_r"))
    assert 0.5 < time <= 0.982


def test_a_stamp_in_the_future_does_not_hide_a_long_delay(record):
    late = {"imu.clock_offset_ms": 5000, "network.sensor.delay_ms": 600}
    result, log = record({"duration_s": 1.5, "predictor.name": "hold"} | late)
    assert [event.kind for event in result.events if "sensor" in event.kind] == ["stale_sensor"]
    assert not log["safety/authority"].any()


def test_a_clock_far_ahead_is_named(record):
    [(_, detail)] = stale_sensor(record, {"imu.clock_offset_ms": 2000})
    assert detail == "the last IMU packet is stamped 2000 ms in the future"
