import json
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from functools import cache
from itertools import takewhile
from pathlib import Path

import numpy as np
import pytest

from exobench import load_scenario
from exobench.devices.listener import Listener
from exobench.devices.protocols import PROTOCOLS
from exobench.devices.wire import Arrival, Notice
from exobench.errors import DeviceError
from exobench.hil.emulation.sensors import Sensors
from exobench.hil.emulator import emulated
from exobench.hil.sample_builder import SampleBuilder
from exobench.scenarios.build import resolve
from exobench.sensors.orientation import Calibration

SLOW_WALK = {"action": "walk", "duration_s": 10, "speed_m_s": 0.5}
DBC = """BO_ 256 Turn: 8 IMU
 SG_ w : 0|16@1- (0.0001,0) [-1|1] "" HOST
 SG_ x : 16|16@1- (0.0001,0) [-1|1] "" HOST
 SG_ y : 32|16@1- (0.0001,0) [-1|1] "" HOST
 SG_ z : 48|16@1- (0.0001,0) [-1|1] "" HOST
"""


@cache
def calibration():
    return Sensors(load_scenario("bench")).calibration


def reads(sensors, end):
    """The host reads on the next whole millisecond."""
    while (now := int(sensors.next_time * 1000 + 1) / 1000) < end:
        yield now


def followed(changes, seconds, routine=False):
    """Each sample's time, age on arrival, and errors in degrees, on a simulated clock."""
    scenario = load_scenario("bench", changes)
    sensors = Sensors(scenario, routine)
    hil = scenario.hil.model_copy(update={"ports": sensors.ports})
    builder = SampleBuilder(hil, calibration(), 50)
    start = sensors.gait_start
    sensors.advance(start - 3)
    rows = [
        (when - start, now - when, *(values.get(joint, np.nan) for joint in ("hip_r", "knee_r")))
        for now in reads(sensors, start + seconds)
        for port, packets in enumerate(sensors.advance(now))
        for packet in packets
        for when, values in builder.feed(Arrival(round(now * 1e9), port, packet))
        if when >= start
    ]
    times, ages, *angles = np.array(rows).T
    true = resolve(scenario)[1].kinematics(times)[0][:, :2]
    return times, ages, np.degrees(np.transpose(angles) - true)


def assert_follows(changes, routine=False):
    times, _, errors = followed(changes, 1.2, routine)
    assert len(times) > 55
    assert np.sqrt(np.mean(errors[3:] ** 2, axis=0)).max() < 1


@pytest.mark.parametrize("protocol", [name for name in PROTOCOLS if name != "dbc"])
def test_each_protocol_gives_the_source_gait(protocol):
    # OpenIMU sends no orientation, so fusion starts at rest. Its stock gyro ends at 250 deg/s.
    slow = {"human.protocol": [SLOW_WALK]} if protocol == "openimu" else {}
    assert_follows({"hil.emulator.protocol": protocol} | slow, protocol.startswith("openimu"))


def test_a_users_database_gives_the_source_gait(tmp_path):
    (tmp_path / "imu.dbc").write_text(DBC)
    port = {"transport": "can", "address": "can0", "protocol": "dbc", "dbc": tmp_path / "imu.dbc"}
    port["signals"] = {f"quaternion_{axis}": f"Turn.{axis}" for axis in "wxyz"}
    assert_follows({"hil.ports": [port | {"devices": {"pelvis": 0, "thigh_r": 1, "shank_r": 2}}]})


@pytest.mark.parametrize("protocol", ["exobench", "text"])
def test_a_node_sends_joint_angles_itself(protocol):
    assert_follows({"hil.ports": [{"transport": "udp", "address": "1", "protocol": protocol}]})


@pytest.mark.parametrize(
    ("protocol", "kind"),
    [("mip", kind) for kind in ("garbage", "cut", "stall", "flood", "silent", "dead")]
    + [("hipnuc-can", kind) for kind in ("cut", "stall", "dead")],
)
def test_a_fault_passes(protocol, kind):
    faults = [{"kind": kind, "start_s": 0.3, "duration_ms": 300, "segment": "shank_r"}]
    changes = {"hil.emulator": {"protocol": protocol, "faults": faults}}
    times, ages, errors = followed(changes, 1.3)
    assert (times > 1).sum() >= 13
    assert np.abs(errors[times > 1]).max() < 1
    if protocol == "mip":
        assert np.nanmax(np.abs(errors)) < 2
    if kind in ("silent", "dead") and protocol == "mip":
        assert np.isnan(errors[(times > 0.31) & (times < 0.59), 1]).all()
    if kind == "stall" and protocol == "hipnuc-can":
        assert ages.max() > 0.28


def test_another_process_serves_every_transport_and_leaves_real_devices_alone(tmp_path):
    real = tmp_path / "ttyUSB0"
    real.write_text("mine")
    ports = [
        {"transport": "serial", "address": str(real), "protocol": "xsens"},
        {"transport": "udp", "address": "1", "protocol": "exobench"},
        {"transport": "can", "address": "can0", "protocol": "xsens-can"},
    ]
    for port, segment in zip(ports, ("thigh_r", "shank_r", "foot_r"), strict=True):
        port["devices"] = {segment: 0}
    # The listener may open at any time, so the plug is pulled again and again.
    unplug = {"kind": "unplug", "duration_ms": 100, "segment": "thigh_r"}
    faults = [unplug | {"start_s": second} for second in range(1, 60)]
    scenario = load_scenario("bench", {"hil.ports": ports, "hil.emulator.faults": faults})
    with emulated(scenario) as served, ExitStack() as stack:
        for _ in range(5):
            with suppress(DeviceError):
                listener = stack.enter_context(Listener(served.hil.ports))
                break
        builder = SampleBuilder(served.hil, Calibration.load(served.hil.calibration), 50)
        start, lost, whole = time.monotonic_ns(), False, False
        while not whole and time.monotonic_ns() - start < 15e9:
            time.sleep(0.05)
            for arrival in listener.drain():
                if isinstance(arrival.content, Notice) and arrival.content.kind == "port_lost":
                    lost = lost or arrival.time_ns
                for when, values in builder.feed(arrival._replace(time_ns=arrival.time_ns - start)):
                    whole |= bool(lost) and when > (lost - start) / 1e9 + 0.1 and len(values) == 3
    assert whole
    assert real.read_text() == "mine"
    assert not Path(served.hil.ports[0].address).is_symlink()


def test_the_emulator_ends_when_its_command_is_killed(tmp_path):
    command = [sys.executable, "-m", "exobench", "hil", "emulate", "bench", "--json"]
    with subprocess.Popen(
        [*command, "--out", tmp_path, "--seconds", "20"], stdout=subprocess.PIPE, text=True
    ) as parent:
        lines = takewhile(lambda line: line != "}\n", parent.stdout)
        answer = json.loads("".join(lines) + "}")
        link = Path(load_scenario(answer["scenario"]).hil.ports[0].address)
        assert link.is_char_device()
        parent.kill()
    deadline = time.monotonic() + 10
    while link.is_symlink() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not link.is_symlink()
