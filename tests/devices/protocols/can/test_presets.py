import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

from exobench.devices.candump import read_candump
from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import can
from exobench.devices.wire import Frame, Reading
from exobench.errors import InputError

PRESETS = [name for name in can.PROTOCOLS if name != "dbc"]
DEG = math.pi / 180


def port(protocol, **keys):
    return PortSettings(transport="can", address="unused", protocol=protocol, **keys)


def decode(protocol, frames):
    decoder = can.make_decoder(port(protocol))
    return [reading for frame in frames for reading in decoder.feed(frame)] + decoder.flush()


def turn(reading):
    return Rotation.from_quat(np.roll(reading.quaternion, -1))


def capture(shared, name, protocol):
    path = shared / "hil/captures" / name
    lines = path.with_suffix(".expected.jsonl").read_text().splitlines()
    return decode(protocol, [frame for _, frame in read_candump(path)]), [*map(json.loads, lines)]


def test_witmotion_capture(shared):
    readings, lines = capture(shared, "copyleft/witmotion_can_standard.log", "witmotion-can")
    assert len(readings) == 28
    for reading, accel, gyro, angles in zip(
        readings, *(lines[k::4] for k in range(3)), strict=True
    ):
        assert np.divide(reading.accel, 9.8) == approx(accel["acc_g"])
        assert np.degrees(reading.gyro) == approx(gyro["gyro_dps"])
        assert turn(reading).as_euler("xyz", degrees=True) == approx(angles["roll_pitch_yaw_deg"])
        assert turn(reading).apply(reading.accel) == approx([0, 0, 9.7], abs=0.2)


def test_witmotion_vendor_frame(shared):
    data = (shared / "hil/captures/witmotion/can_usb_adapter_frame.bin").read_bytes()
    [reading] = decode("witmotion-can", [Frame(int.from_bytes(data[2:6]) >> 21, data[7:15])])
    assert reading.device == 0x50
    assert np.divide(reading.accel, 9.8) == approx([0.14453, -0.10547, -0.98340], abs=1e-5)


def test_hipnuc_capture(shared):
    [reading], (accel, gyro) = capture(shared, "hipnuc/canopen_manual_example.log", "hipnuc-can")
    assert (reading.device, reading.quaternion) == (8, None)
    assert np.divide(reading.accel, 9.8) == approx(accel["acc_g"])
    assert np.degrees(reading.gyro) == approx(gyro["gyro_dps"])


@pytest.mark.parametrize(
    ("protocol", "log", "expected"),
    [
        (
            "xsens-can",
            "105#00002710 106#0007 121#0000000000007FFF 132#0200FE000000 134#0100FF000980",
            Reading(1, 1.0, 7, (1, -1, 9.5), (1, -1, 0), (0, 0, 0, 1)),
        ),
        ("xsens-can", "022#2D0000000000", Reading(quaternion=(0.5**0.5, 0.5**0.5, 0, 0))),
        (
            "openimu",
            "18F02D80#007D647D9C7C0000 0CF02A80#007D807D00000000",
            Reading(128, accel=(0, 1, -1), gyro=(0, DEG, -250 * DEG)),
        ),
        ("openimu-400", "0CF02A80#907EE17E00000000", Reading(128, gyro=(0, DEG, -400 * DEG))),
        (
            "hipnuc-j1939",
            "0CFF3408#0008000000F80000 0CFF3708#0040000000000000 0CFF4608#0000102700000000",
            Reading(8, None, None, (9.8, 0, -9.8), (1000 * DEG, 0, 0), (0, 1, 0, 0)),
        ),
        (
            "witmotion-can-precise",
            "050#5553010000000000 050#5553020000000000 050#55530300905F0100",
            Reading(0x50, quaternion=(0.5**0.5, 0, 0, 0.5**0.5)),
        ),
    ],
)
def test_frames_worked_out_from_the_documents(protocol, log, expected):
    pairs = [text.split("#") for text in log.split()]
    [reading] = decode(
        protocol, [Frame(int(i, 16), bytes.fromhex(d), len(i) > 3) for i, d in pairs]
    )
    for found, wanted in zip(reading, expected, strict=True):
        assert found == (None if wanted is None else approx(wanted, rel=1e-5, abs=1e-9))


@pytest.mark.parametrize("protocol", [name for name in PRESETS if "openimu" not in name])
def test_attitudes_survive_the_wire_even_at_gimbal_lock(protocol):
    angles = [[30, 90, -70], [170, -90, 100], *np.random.default_rng(0).uniform(-180, 180, (20, 3))]
    encoder = can.make_encoder(port(protocol))
    for truth in Rotation.from_euler("xyz", angles, degrees=True):
        frames = encoder.encode(Reading(3, quaternion=tuple(np.roll(truth.as_quat(), 1))))
        [reading] = decode(protocol, frames)
        assert (turn(reading) * truth.inv()).magnitude() < 0.02 * DEG


def cycle(protocol, node, k):
    half = 0.05 * k
    reading = Reading(node, k, k, (k, 0, 0), (k / 10, 0, 0), (math.cos(half), math.sin(half), 0, 0))
    return can.make_encoder(port(protocol)).encode(reading)


@pytest.mark.parametrize("protocol", PRESETS)
def test_a_lost_frame_never_mixes_cycles_or_devices(protocol):
    frames = [
        frame
        for k in range(4)
        for pair in zip(cycle(protocol, 1, k), cycle(protocol, 2, k + 10), strict=True)
        for frame in pair
    ]
    for lost in range(len(frames)):
        readings = decode(protocol, frames[:lost] + frames[lost + 1 :])
        assert len(readings) >= 8
        for r in readings:
            seen = [r.clock, r.counter, r.accel and r.accel[0], r.gyro and r.gyro[0] * 10]
            seen.append(r.quaternion and turn(r).as_rotvec()[0] * 10)
            [k] = {round(each) for each in seen if each is not None}
            assert k // 10 == r.device - 1


@pytest.mark.parametrize("protocol", PRESETS)
def test_a_reading_does_not_wait_for_the_next_cycle(protocol):
    decoder = can.make_decoder(port(protocol))
    for k in range(4):
        readings = [decoder.feed(frame) for frame in cycle(protocol, 1, k)]
    assert [len(each) for each in readings] == [0] * (len(readings) - 1) + [1]


@given(st.sampled_from(PRESETS), st.data())
def test_damaged_frames_never_raise_and_little_is_held(protocol, data):
    real = st.sampled_from(cycle(protocol, 1, 1))
    spoilt = st.builds(
        lambda frame, junk, keep: frame._replace(data=(frame.data[:keep] + junk)[:8]),
        real,
        st.binary(max_size=8),
        st.integers(0, 8),
    )
    decoder = can.make_decoder(port(protocol))
    for packet in data.draw(st.lists(real | spoilt | st.binary())):
        for reading in decoder.feed(packet):
            assert math.hypot(*reading.quaternion or [1]) == approx(1)
    assert len(decoder.flush()) <= 1


def test_startup_commands_and_bad_nodes():
    packets = can.startup_packets(port("hipnuc-can", devices={"thigh_r": 8}, rate_hz=200))
    assert packets[0] == Frame(0x608, bytes.fromhex("2B00180505000000"))
    packets = can.startup_packets(port("witmotion-can", devices={"thigh_r": 0x50}))
    assert [frame.data.hex() for frame in packets] == ["ffaa6988b5", "ffaa030900"]
    with pytest.raises(InputError, match="nodes 0 to 7"):
        can.make_decoder(port("xsens-can", devices={"thigh_r": 8}))
