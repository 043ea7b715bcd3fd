import json
import os
import select
import subprocess
import sys
import threading
import time
import tty
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import can
import h5py
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import exobench
from exobench.cli.hil.plant import plant
from exobench.devices.port_settings import PortSettings
from exobench.devices.receiver import Receiver
from exobench.devices.settings import HilSettings
from exobench.devices.transports.slcan import SlcanPort
from exobench.devices.wire import Arrival, Frame
from exobench.errors import DeviceError
from exobench.hil.plant_bus import ImuFrames, PlantBus
from exobench.hil.plant_server import PlantServer

EXAMPLE = Path(__file__).parents[2] / "examples/can_controller.py"
ENTER = bytes.fromhex("FFFFFFFFFFFFFFFC")


class Clock:
    now = 0

    def monotonic_ns(self):
        return self.now

    def sleep(self, seconds):
        self.now += round(seconds * 1e9)


class Script:
    """Read 0 is what was queued before the start, and read k + 1 is seen at tick k."""

    def __init__(self, frames, stall_at=None, room=True):
        self.frames, self.stall_at, self.room = frames, stall_at, room
        self.reads, self.sent, self.clock = -1, [], Clock()

    def read(self, timeout):
        self.reads += 1
        self.clock.sleep(0.007 if self.reads == self.stall_at else timeout)
        return self.frames.get(self.reads, [])

    def write(self, frame):
        self.sent.append(frame)
        return self.room


class Lockstep(SlcanPort):
    """Holds the plant until the example has answered each IMU cycle, so load changes nothing."""

    owed = 0

    def write(self, frame):
        self.owed += 2 * (frame.id == 0x489)
        return super().write(frame)

    def read(self, timeout):
        frames, end = [], time.monotonic() + 20
        while True:
            assert time.monotonic() < end, "the example fell silent"
            new = super().read(0.05 if self.owed else timeout)
            self.owed -= sum(frame.data[:7] != ENTER[:7] for frame in new)
            frames += new
            if not self.owed:
                return frames


@contextmanager
def cable():
    (a, a_end), (b, b_end), done = os.openpty(), os.openpty(), threading.Event()
    tty.setraw(a_end)
    tty.setraw(b_end)

    def relay():
        while not done.is_set():
            for source in select.select([a, b], [], [], 0.05)[0]:
                os.write(a + b - source, os.read(source, 4096))

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield os.ttyname(a_end), os.ttyname(b_end)
    finally:
        done.set()
        thread.join(5)
        for descriptor in (a, b, a_end, b_end):
            os.close(descriptor)


def serve(port, out, duration, clock=None, **bus):
    scenario = exobench.load_scenario("walk", {"duration_s": duration, "settle_s": 0.1})
    return PlantServer(scenario, PlantBus(**bus)).serve(port, out, clock=clock or port.clock)


def test_the_example_relieves_the_wearer_from_another_process(tmp_path):
    class Unhurried:
        monotonic_ns = staticmethod(time.monotonic_ns)
        sleep = staticmethod(lambda _: None)

    with cable() as (ours, theirs), closing(Lockstep(ours, 1_000_000)) as port:
        process = subprocess.Popen([sys.executable, EXAMPLE, "slcan", theirs])
        try:
            driven, counts = serve(port, tmp_path / "driven", 1.2, Unhurried)
        finally:
            process.kill()
            process.wait()
    limp, _ = serve(Script({1: [Frame(1, ENTER)]}), tmp_path / "limp", 1.2)
    assert (driven.status, counts["motors"]["knee_r"]["commands"]) == ("complete", 120)
    assert driven.scenario["controller"]["name"] == "external"
    assert driven.joints["hip_r"].forecast_rms_deg is None
    assert any("unpowered" in warning for warning in limp.warnings)
    rms = {}
    for name in ("driven", "limp"):
        with h5py.File(tmp_path / name / "run.h5") as file:
            rms[name] = np.sqrt(np.mean(file["straps/torque"][100:] ** 2, axis=0))
    assert (rms["driven"] < 0.7 * rms["limp"]).all(), rms


def test_a_standing_wearers_imus_are_aligned_and_do_not_look_frozen():
    standing = SimpleNamespace(joints=("hip_r",), kinematics=lambda t: np.zeros((3, len(t), 1)))
    imus = ImuFrames(PlantBus(), standing, ["hip_r"], [])
    port = PortSettings(transport="can", address="a", protocol="hipnuc-can", devices=imus.nodes)
    receiver = Receiver(HilSettings(ports=(port,)))
    arrivals = [Arrival(k * 10**7, 0, frame) for k in range(150) for frame in imus.due(k / 100)]
    last = [dated for arrival in arrivals for dated in receiver.feed(arrival)][-1]
    assert last.time == pytest.approx(1.49) and receiver.counts["thigh_r"].frozen == 0
    assert last.reading.quaternion == pytest.approx((1, 0, 0, 0), abs=1e-3)


def test_a_served_run_is_a_log_to_identify(tmp_path, monkeypatch):
    monkeypatch.setattr("exobench.study.identify.fit.DRAWS", 2)
    push = bytes.fromhex("7FFF7FF000000854")
    frames = {tick: [Frame(1, push), Frame(2, push)] for tick in range(2, 1200, 300)}
    port = Script(frames | {1: [Frame(1, ENTER), Frame(2, ENTER)]})
    run, _ = serve(port, tmp_path / "run", 2.5, timeout_ms=1000, imu_protocol="none")
    fit = exobench.identify(run.folder, {"plant.shank_mass_kg": 3}, out=tmp_path / "fit")
    moment = fit.parameter("knee_r", "total_moment_down_kg_m").value
    assert moment == pytest.approx(1.11 * 0.2, rel=0.05)


def test_the_motors_own_limit_counts_as_saturation(tmp_path):
    port = Script({1: [Frame(1, ENTER), Frame(1, bytes(8))]})
    result, _ = serve(port, tmp_path, 0.14, timeout_ms=500, imu_protocol="none")
    assert [joint.saturated_s for joint in result.joints.values()] == pytest.approx([0.04, 0])


@pytest.mark.parametrize(
    ("protocol", "arm", "push", "answer_id"),
    [
        ("mit", [Frame(1, ENTER)], Frame(1, bytes.fromhex("7FFF7FF000000954")), 0),
        ("v3", [], Frame(0x801, bytes.fromhex("0000007FFF7FF954"), True), 0x2901),
    ],
)
def test_torque_lasts_until_the_timeout_and_trouble_is_counted(
    tmp_path, protocol, arm, push, answer_id
):
    frames = {0: [*arm, push] * 9, 1: [*arm, push], 80: [*arm, push]}
    port = Script(frames, stall_at=20, room=False)
    result, counts = serve(port, tmp_path, 0.2, protocol=protocol)
    with h5py.File(tmp_path / "run.h5") as file:
        expected = np.zeros((200, 2))
        expected[:102, 0] = 2.99341
        assert file["exo/torque"][()] == pytest.approx(expected, abs=1e-4)
        assert json.loads(file.attrs["plant_bus"])["missed_deadlines"] == 3
    assert counts["motors"]["hip_r"] == {"id": 1, "commands": 1, "ignored": 1, "timeouts": 1}
    assert counts["dropped_frames"] == len(port.sent) == 20 * 6 + 2 * (len(arm) + 1)
    assert {frame.id for frame in port.sent} == {answer_id, 392, 393, 648, 649, 1160, 1161}
    assert {"stale_command", "missed_deadline"} <= {event.kind for event in result.events}
    assert not result.passed
    assert any("missed 3 of 100" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ("--reply-id 2", 2, "never sends"),
        ("--imu-protocol xsens-can --imu thigh_r=0 --motor knee_r=5", 2, "id 0x5"),
        ("--motor knee_r=1", 2, "its own"),
        ("--motor knee=3", 2, "Did you mean knee_r"),
        ("--ranges knee_r=1,2", 2, "P,V,T"),
        ("--timeout-ms 0", 2, "--timeout-ms has 0"),
        ("--wait-s 0.01", 3, "Is the controller running"),
    ],
)
def test_the_command_names_what_is_wrong(tmp_path, options, code, message):
    app = typer.Typer()
    app.command()(plant)
    common = ["walk", "--interface", "virtual", "--address", "test", "--out", str(tmp_path)]
    result = CliRunner().invoke(app, common + options.split())
    assert result.exit_code == code
    assert message in result.output


def test_serve_plant_answers_a_controller_on_a_virtual_bus(tmp_path):
    with can.Bus("serve-plant", "virtual") as controller:

        def ready(motors, imus):
            assert (motors, imus) == ({"hip_r": 1, "knee_r": 5}, {})
            controller.send(can.Message(arbitration_id=5, data=ENTER, is_extended_id=False))

        result, counts = exobench.serve_plant(
            "walk",
            {"duration_s": 0.2, "settle_s": 0},
            address="serve-plant",
            interface="virtual",
            bus={"motor": {"knee_r": 5}, "imu_protocol": "none"},
            wait_s=10,
            out=str(tmp_path),
            report=False,
            ready=ready,
        )
        assert controller.recv(1).data[0] == 5
    assert result.folder == tmp_path
    assert counts["ticks"] == pytest.approx(100, abs=1)


def test_a_run_whose_port_is_lost_claims_no_forecast(tmp_path):
    class Unplugged(Script):
        def read(self, timeout):
            if self.reads == 150:
                raise DeviceError("unplugged")
            return super().read(timeout)

    with pytest.raises(DeviceError, match="unplugged"):
        serve(Unplugged({1: [Frame(1, ENTER)]}), tmp_path, 1)
    kept = exobench.load_result(tmp_path)
    assert (kept.status, kept.scenario["predictor"]["name"]) == ("incomplete", "external")
    assert kept.joints["hip_r"].strap_rms_nm > 0
    assert kept.joints["hip_r"].forecast_rms_deg is None
    assert "oracle" not in (tmp_path / "scenario.toml").read_text()


def test_servo_mode_is_named(tmp_path):
    current = Frame(0x102, (1500).to_bytes(4), True)
    with pytest.raises(DeviceError, match=r"Motor 2 \(knee_r\) was sent a current .* servo mode"):
        serve(Script({1: [current]}), tmp_path / "a", 0.2)
    port = Script({1: [Frame(0x502, bytes(1), True)], 5: [current]})
    result, _ = serve(port, tmp_path / "b", 0.2, protocol="v3")
    assert any("servo mode" in warning for warning in result.warnings)


def test_no_imu_frame_begins_like_a_motors_answer():
    swinging = SimpleNamespace(joints=("hip_r",), kinematics=lambda t: np.sin([t[:, None]] * 3))
    motors = PlantBus().motors(["hip_r", "knee_r"], print)
    exact, sent = (ImuFrames(PlantBus(), swinging, ["hip_r"], each).due(3) for each in ([], motors))
    moved = {(a.data[0], b.data[0]) for a, b in zip(exact, sent, strict=True) if a != b}
    assert moved == {(1, 0), (2, 3)}
    assert not {frame.data[0] for frame in sent} & {1, 2}
