"""What no capture shows, in frames put together here from the documents."""

from binascii import crc_hqx
from math import pi
from struct import pack

import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import make_decoder, make_encoder, startup_packets
from exobench.devices.wire import Reading
from exobench.errors import InputError


def port(protocol, **keys):
    return PortSettings(transport="serial", address="-", protocol=protocol, **keys)


def xsens(payload):
    size = bytes([len(payload)]) if len(payload) < 255 else pack(">BH", 255, len(payload))
    body = b"\xff\x36" + size + payload
    return b"\xfa" + body + bytes([-sum(body) % 256])


def mip(descriptor_set, fields):
    payload = b"".join(bytes([len(data) + 2, key]) + data for key, data in fields.items())
    body, a, b = b"ue" + bytes([descriptor_set, len(payload)]) + payload, 0, 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return body + bytes([a, b])


def witmotion(kind, *words):
    body = pack("<BB4h", 0x55, kind, *words)
    return body + bytes([sum(body) % 256])


@pytest.mark.parametrize(
    ("bits", "to_enu"),
    [(4, [[0, 1, 0], [1, 0, 0], [0, 0, -1]]), (8, [[0, -1, 0], [1, 0, 0], [0, 0, 1]])],
)
def test_xsens_worlds_become_enu_in_a_long_message(bits, to_enu):
    attitude = Rotation.from_rotvec([0.3, -1.1, 0.7])
    item = pack(">HB4f", 0x2010 | bits, 16, *attitude.as_quat(scalar_first=True))
    (reading,) = make_decoder(port("xsens")).feed(xsens(pack(">HB250x", 0x7010, 250) + item))
    found = Rotation.from_quat(reading.quaternion, scalar_first=True).as_matrix()
    assert found == approx(to_enu @ attitude.as_matrix(), abs=1e-6)


@pytest.mark.parametrize("wrap", [864_000_000, 2**32])
def test_both_xsens_clock_wraps_are_one_step(wrap):
    decoder = make_decoder(port("xsens"))
    first, second = (
        decoder.feed(xsens(pack(">HBIHB3f", 0x1060, 4, ticks, 0x4020, 12, 0, 0, 9.8)))[0].clock
        for ticks in (wrap - 40, 60)
    )
    assert (second - first) % decoder.clock_wrap == approx(0.01)


def test_mip_joins_its_two_sets_once_they_come_in_pairs():
    decoder = make_decoder(port("mip"))
    for k in range(5):
        time = {0xD5: pack(">Q", k * 10**7)}
        early = decoder.feed(mip(0x80, time | {0x04: pack(">3f", 0, 0, -1)}))
        late = decoder.feed(mip(0x82, time | {0x03: pack(">4fH", 1, 0, 0, 0, 1)}))
        assert (len(early), len(late)) == (k < 2, 1)
    world = Rotation.from_quat(late[0].quaternion, scalar_first=True).apply(late[0].accel)
    assert world == approx([0, 0, 9.80665])
    alone = mip(0x80, {0x04: pack(">3f", 0, 0, -1)})
    assert [len(decoder.feed(alone)) for _ in range(3)] == [0, 2, 1]


@pytest.mark.parametrize("valid", [0, 1])
def test_mip_leaves_out_gravity_free_accel_and_invalid_fields(valid):
    fields = {
        0x05: pack(">3fH", 0, 0, 0, valid),
        0x0E: pack(">3fH", 1, 2, 3, 1),
        0x0D: pack(">3fH", 0, 0, 0, 1),
        0x11: pack(">dHH", 2.5, 1, 1),
    }
    (reading,) = make_decoder(port("mip")).feed(mip(0x82, fields))
    assert (reading.accel, reading.gyro, reading.clock) == (None, (1, 2, 3), 604_802.5)
    assert (reading.quaternion is not None) == valid


def test_witmotion_factory_cycle_ends_at_its_angles_and_survives_a_loss():
    accel, gyro = witmotion(0x51, 0, 2048, 0, 0), witmotion(0x52, 16384, 0, -8192, 0)
    angles, field = witmotion(0x53, 16384, 0, 5000, 0), witmotion(0x54, 1, 2, 3, 0)
    decoder = make_decoder(port("witmotion"))
    decoder.feed(accel + gyro + angles + field + accel + gyro)
    (reading,) = decoder.feed(angles)
    assert reading.gyro == approx([1000 * pi / 180, 0, -500 * pi / 180])
    world = Rotation.from_quat(reading.quaternion, scalar_first=True).apply(reading.accel)
    assert world == approx([0, 0, 9.8])
    cut, whole = decoder.feed(field + accel + gyro + field + accel + gyro + angles)
    assert (cut.quaternion, whole) == (None, reading)


def test_a_hipnuc_receiver_gives_each_node():
    blocks = [pack("<BB6xI6f24x4f", 0x91, n, 50, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0) for n in range(16)]
    payload = pack("<BBB5x", 0x62, 0, 16) + b"".join(blocks)
    header = b"\x5a\xa5" + pack("<H", len(payload))
    frame = header + pack("<H", crc_hqx(header + payload, 0)) + payload
    assert [r.device for r in make_decoder(port("hipnuc")).feed(frame)] == list(range(16))


def test_the_documented_packet():
    body = bytes.fromhex("EB9001 02 1200 0104 40420F00 060A 0000003F") + b"knee_r"
    packet = body + pack("<H", crc_hqx(body, 0))
    reading = Reading(2, 1.0, values={"knee_r": 0.5})
    assert make_decoder(port("exobench")).feed(packet) == [reading]
    assert make_encoder(port("exobench")).encode(reading) == [packet]


def test_text_lines():
    feed = make_decoder(port("text")).feed
    (reading,) = feed(b"boot\r\n$node=1, t_ms=5210, n=7, knee_r_deg=90, emg=nan, heel_r=310\r\n")
    assert reading == Reading(1, 5.21, 7, values={"knee_r": pi / 2, "heel_r": 310})
    assert feed(b"$knee_r=1,5\n$knee_r=1knee_r=2\n$node=1.5 a=1\n$node=nan a=1\nee_r=1\n") == []
    assert len(feed(b"$a=1*6D\n")) == 1
    assert feed(b"$a=2*6D\n$a=136\n") == []


def test_startup_commands_are_those_of_the_documents():
    sent = {name: startup_packets(port(name)) for name in ("mip", "xsens", "witmotion", "hipnuc")}
    assert sent["mip"][0].hex() == "756501020202e1c7"
    assert sent["mip"][2].hex() == "75650c050511010101041a"
    assert sent["mip"][-1].hex() == "756501020206e5cb"
    assert [sent["xsens"][k].hex() for k in (0, -1)] == ["faff3000d1", "faff1000f1"]
    assert sent["witmotion"][-1].hex() == "ffaa030900"
    assert sent["hipnuc"][0] == b"LOG HI91 ONTIME 0.01\r\n"


def test_settings_that_a_protocol_cannot_meet_are_refused():
    with pytest.raises(InputError, match="no node numbers"):
        make_decoder(port("xsens", devices={"thigh_r": 1}))
    with pytest.raises(InputError, match="10, 20, 50, 100, 200 Hz"):
        startup_packets(port("witmotion", rate_hz=60))


# HiPNUC's own test vectors and results, from the Python SDK in hipnuc/products at 2f220b5.
HI83_MICROSECONDS = (
    "5aa5ec0034e483000003ffff0fc00ae81c410ae89cc0000000000000803f000000bf0000803e000020410000a0c1"
    "0000f041000020410000a0c10000f0410000803f000000000000000000000000b2a9d1c6620000001a09060c22d5"
    "dd0080e6c5470000c4410000a0400000c0c00000f0410000803f0000004000004040cdcccc3dcdcc4c3e9a99993e"
    "0000803f0000004000004040cdcccc3dcdcc4cbe9a99993e373eeeb6e6075c40daf8b8db9a1f3c4077be9f1a2fdd"
    "5e4004160412a4704541a47045c100000040080000006666666666065c409a99999999193c400000000000c05e40"
    "000080400000a0400000c040"
)
HI83_MILLISECONDS = (
    "5aa53800f54683000800b30000000000803f00000040000040400000803f000000bf0000803e0000803f00000000"
    "000000000000000040e2010080e6c547"
)
HI83_UNKNOWN_FIELD = (
    "5aa53400a9c083000000010010400000803f000000400000404091756e6b6e6f776e0000000000005c4000000000"
    "00003c400000000000005940"
)


@pytest.mark.parametrize(
    ("text", "clock", "accel", "rest"),
    [
        (
            HI83_MICROSECONDS,
            424242.424242,
            (9.80665, -4.903325, 0),
            ((1, -0.5, 0.25), (1, 0, 0, 0)),
        ),
        (HI83_MILLISECONDS, 123.456, (1, 2, 3), ((1, -0.5, 0.25), (1, 0, 0, 0))),
        (HI83_UNKNOWN_FIELD, None, (1, 2, 3), (None, None)),
    ],
    ids=["microseconds", "milliseconds", "unknown"],
)
def test_hipnuc_packet_83(text, clock, accel, rest):
    (reading,) = make_decoder(port("hipnuc")).feed(bytes.fromhex(text))
    assert (reading.clock, reading.gyro, reading.quaternion) == (clock, *rest)
    assert reading.accel == approx(accel)


def bluetooth(*words):
    return b"\x55\x61" + pack("<9h", *words)


def test_a_witmotion_bluetooth_packet_is_a_sample():
    packet = bluetooth(2048, 0, -1024, 0, 16384, 0, 8192, -4096, 16384)
    decoder = make_decoder(port("witmotion"))
    assert decoder.feed(packet) == []
    (reading,) = decoder.flush()
    assert reading.accel + reading.gyro == approx((9.8, 0, -4.9, 0, 1000 * pi / 180, 0))
    turn = Rotation.from_euler("ZYX", [90, -22.5, 45], degrees=True)
    assert reading.quaternion == approx(turn.as_quat()[[3, 0, 1, 2]])
    assert decoder.feed(packet + b"\x55\x71" + bytes(18)) == [reading]
    assert decoder.feed(packet) == [reading]


@pytest.mark.parametrize("piece", [1, 7, 20, 1000])
def test_bytes_inside_a_bluetooth_packet_give_no_sample(piece):
    inside = b"\x55\x61" + witmotion(0x51, 1, 2, 3, 4) + b"\0\x55\x61\0\0\0\0"
    plain = bluetooth(*range(9))
    data = plain * 2 + inside + plain + inside + plain
    decoder = make_decoder(port("witmotion"))
    found = [r for at in range(0, len(data), piece) for r in decoder.feed(data[at : at + piece])]
    assert len(found) == 6 and len(set(found)) == 2 and decoder.flush() == []


def test_a_bluetooth_packet_that_lost_bytes_is_dropped():
    packet = bluetooth(*range(9))
    found = make_decoder(port("witmotion")).feed(packet * 2 + packet[:13] + packet * 2)
    assert len(found) == 4 and len(set(found)) == 1
