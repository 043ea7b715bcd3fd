import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import can
from exobench.devices.wire import Frame, Reading
from exobench.errors import InputError

DBC = """VERSION ""
BO_ 256 Accel: 8 Imu
 SG_ X : 0|16@1- (1,0) [0|0] "mg" Host
 SG_ AY : 16|16@1- (0.01,0) [0|0] "m/s²" Host
 SG_ AZ : 32|16@1+ (0.001,-8) [0|0] "G" Host
 SG_ Time : 48|16@1+ (1,0) [0|0] "ms" Host
BO_ 272 Gyro: 6 Imu
 SG_ X : 7|16@0- (0.1,0) [0|0] "°/s" Host
 SG_ GY : 23|16@0- (0.001,0) [0|0] "rad/sec" Host
 SG_ GZ : 39|16@0- (0.1,0) [0|0] "" Host
BO_ 512 Knee: 4 Imu
 SG_ Angle : 0|32@1- (1,0) [0|0] "deg" Host
SIG_VALTYPE_ 512 Angle : 1;
"""
ACCEL = {"accel_x": "Accel.X", "accel_y": "AY", "accel_z": "AZ", "clock": "Time"}
GYRO = {"gyro_x": "Gyro.X", "gyro_y": "GY", "gyro_z": "GZ [dps]"}


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    def make(signals, text=DBC, encoding="cp1252", **devices):
        path = tmp_path_factory.mktemp("dbc") / "imu.dbc"
        path.write_text(text, encoding)
        keys = {"dbc": path, "signals": signals, "devices": devices}
        return PortSettings(transport="can", address="unused", protocol="dbc", **keys)

    return make


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_units_and_nodes_both_ways(port, encoding):
    settings = port(ACCEL | GYRO, encoding=encoding, thigh_r=0, shank_r=2)
    frames = [
        Frame(258, bytes.fromhex("E8039CFF2823F401")),
        Frame(274, bytes.fromhex("070803E8F8F8")),
    ]
    decoder = can.make_decoder(settings)
    [reading] = decoder.feed(frames[0]) + decoder.feed(frames[1])
    assert (reading.device, reading.clock, decoder.clock_wrap) == approx((2, 0.5, 65.536))
    assert reading.accel == approx((9.80665, -1, 9.80665))
    assert reading.gyro == approx((math.pi, 1, -math.pi))
    assert can.make_encoder(settings).encode(reading._replace(clock=66.036)) == frames


def test_a_segment_may_have_messages_of_its_own(port):
    settings = port(ACCEL | {f"shank_r_{k}": v for k, v in GYRO.items()}, thigh_r=0, shank_r=5)
    assert can.make_decoder(settings).feed(Frame(272, bytes(6))) == [Reading(5, gyro=(0, 0, 0))]


def test_any_bytes_give_finite_values_or_none(port):
    decoder = can.make_decoder(port(ACCEL | GYRO | {"knee_r": "Angle"}))
    assert decoder.feed(Frame(512, b"\xff" * 4)) + decoder.flush() == []

    @given(st.sampled_from([256, 272, 512, 7]), st.binary(max_size=8), st.booleans())
    def feed(number, data, extended):
        for reading in decoder.feed(Frame(number, data, extended)):
            assert all(map(math.isfinite, (reading.values or {}).values()))

    feed()


@pytest.mark.parametrize(
    ("signals", "keys", "message"),
    [
        ({}, {}, "needs dbc"),
        (ACCEL, {"text": "hello"}, "not a valid DBC"),
        (ACCEL | {"accel_x": "X"}, {}, "Write Accel.X or Gyro.X"),
        (ACCEL | {"accel_x": "Accel.XX"}, {}, "does not have"),
        (GYRO | {"gyro_z": "GZ"}, {}, 'unit "" is none of rad/s, deg/s'),
        (GYRO | {"gyro_z": "AZ"}, {}, 'unit "G"'),
        ({"accel_y": "AY"}, {}, "lacks accel_x and accel_z"),
        ({"acel_y": "AY"}, {}, "Did you mean accel_y"),
        (ACCEL | GYRO, {"thigh_r": 0, "shank_r": 16}, "both send on id 0x110"),
    ],
)
def test_mistakes_are_named(port, signals, keys, message):
    with pytest.raises(InputError, match=message):
        can.make_decoder(port(signals, **keys))
