"""Real client libraries drive the plant over python-can's virtual bus."""

import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from importlib import import_module
from importlib.util import find_spec
from threading import Event
from types import SimpleNamespace

import can
import h5py
import numpy as np
import pytest

import exobench
from exobench.devices.motors import Ranges, decode_command, servo_command
from exobench.devices.transports.can_bus import CanPort
from exobench.devices.wire import Frame
from exobench.hil.plant_bus import PlantBus
from exobench.hil.plant_server import PlantServer

TORQUES = 0.5 + 3 * np.sin(np.arange(300) / 20)
HELD = [TORQUES[-1]] * 20  # Until the answers have caught up.
UNHURRIED = SimpleNamespace(monotonic_ns=time.monotonic_ns, sleep=lambda _: None)


@pytest.fixture
def client(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # One of them opens a log file when it is imported.

    def load(name):
        if not find_spec(name.partition(".")[0]):
            pytest.skip(f"{name} is not installed: see docs/hil-motors.md")
        return import_module(name)

    return load


class InStep(CanPort):
    """Gives the plant one frame a tick, and holds it until that comes, so load changes nothing.

    The client's pause after its first command passes as 0.2 s, twice the motors' timeout.
    """

    def __init__(self, channel, v3):
        self.started, self.finished, self.waiting = Event(), Event(), deque()
        self.v3, self.paused = v3, False
        super().__init__("virtual", channel, 1_000_000)

    def read(self, timeout):
        while self.started.is_set() and not self.waiting:
            finished = self.finished.is_set()
            for frame in super().read(0 if finished else 0.05):
                self.waiting.append([frame])
                if not self.paused and frame.data[:7] != b"\xff" * 7:
                    assert (
                        abs(decode_command(frame.data, Ranges(1, 1, 1), v3=self.v3).torque) < 1e-3
                    )
                    self.paused = True
                    self.waiting += [[]] * 100
            if finished:
                break
        return self.waiting.popleft() if self.waiting else []


def check_delivery(tmp_path, drive, **bus):
    """`drive(channel)` sends TORQUES to motor 1, and gives the last torque that it read."""
    keys = {"duration_s": 1.2, "settle_s": 0.1, "actuator.model": "ideal"}
    server = PlantServer(exobench.load_scenario("walk", keys), PlantBus(**bus))
    with (
        closing(InStep(tmp_path.name, bus.get("protocol") == "v3")) as port,
        ThreadPoolExecutor(1) as pool,
    ):

        def start():
            port.started.set()
            driving.append(pool.submit(drive, tmp_path.name))
            driving[0].add_done_callback(lambda _: port.finished.set())

        driving = []
        _, counts = server.serve(port, tmp_path / "run", ready=start, wait_s=20, clock=UNHURRIED)
    read_back = driving[0].result()
    with h5py.File(tmp_path / "run/run.h5") as file:
        delivered = file["exo/torque"][::2, 0]
    first = np.flatnonzero(abs(delivered) > 0.1)[0]
    error = abs(delivered[first : first + len(TORQUES)] - TORQUES).max()
    print(f"{len(TORQUES)} commands were delivered to within {error:.4f} N·m")
    assert first > 100 and error < 0.01
    assert read_back == pytest.approx(TORQUES[-1], abs=0.02)
    assert counts["motors"]["hip_r"]["ignored"] == counts["motors"]["hip_r"]["timeouts"] == 0


def wait_for(condition):
    end = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < end, "the plant did not answer"
        time.sleep(0.0002)


@pytest.mark.filterwarnings("ignore:The 'bustype' argument")
@pytest.mark.parametrize(("model", "protocol"), [("AK80-9", "mit"), ("AK80-9-V3", "v3")])
def test_epically_powerful(client, tmp_path, model, protocol):
    actuation = client("epicallypowerful.actuation")

    def drive(channel):
        bus = {"bustype": "virtual", "channel": channel}
        group = actuation.ActuatorGroup.from_dict({1: model}, can_args=bus, exit_manually=True)
        data = group.get_data(1)
        try:
            wait_for(lambda: data.timestamp > 0)
            for torque in (*TORQUES, *HELD):
                before = data.timestamp
                assert group.set_torque(1, torque) == 1
                wait_for(lambda before=before: data.timestamp != before)
            read_back = group.get_torque(1)
            group.disable_actuators()
        finally:
            group.notifier.stop()
            group.bus.shutdown()
        return read_back

    check_delivery(tmp_path, drive, protocol=protocol)


@pytest.mark.filterwarnings("ignore:State update requested")
def test_tmotor_can_control(client, tmp_path, monkeypatch):
    mit = client("TMotorCANControl.mit_can")
    # It opens can0 itself, after `sudo ip link`. It does so again at exit, so this stays in place.
    mit.os = SimpleNamespace(system=lambda command: 0)
    monkeypatch.setattr(can.interface, "Bus", lambda **_: can.Bus(tmp_path.name, "virtual"))

    def drive(channel):
        motor = mit.TMotorManager_mit_can("AK80-9", 1)
        manager = mit.CAN_Manager()
        try:
            with motor:
                motor.set_current_gains()
                for torque in (*TORQUES, *HELD):
                    before = motor._last_update_time
                    motor.torque = torque
                    motor.update()
                    wait_for(lambda before=before: motor._last_update_time != before)
            assert manager.notifier.exception is None
        finally:
            manager.notifier.stop()
            manager.bus.shutdown()
        return motor.torque

    # It holds that a motor gives 0.746 of what a frame asks for, and asks for that much more.
    check_delivery(tmp_path, drive, ranges={"hip_r": (12.5, 50, 13.42)})


def test_a_clients_servo_commands_are_recognised(client):
    servo = client("epicallypowerful.actuation.cubemars.cubemars_servo")
    messages = {
        "duty cycle": servo.make_duty_cycle_message(3, 0.1),
        "current": servo.make_current_loop_message(3, 1.5),
        "brake current": servo.make_current_brake_message(3, 1.5),
        "speed": servo.make_velocity_mode_message(3, 100),
        "position": servo.make_position_mode_message(3, 10),
        "position and speed": servo.make_position_velocity_mode_message(3, 10, 100, 100),
    }
    for name, each in messages.items():
        assert servo_command(Frame(each.arbitration_id, each.data, each.is_extended_id)) == name
