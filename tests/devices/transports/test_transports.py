import errno
import os
import socket
import sys
from contextlib import ExitStack, closing
from unittest.mock import MagicMock, patch

import can
import pytest
import serial

from exobench.devices.port_settings import PortSettings
from exobench.devices.transports import open_transport
from exobench.devices.wire import Frame
from exobench.errors import DeviceError, InputError


@pytest.fixture
def opened():
    def open_(transport, address, protocol="mip", **more):
        port = PortSettings.model_construct(
            transport=transport, address=str(address), protocol=protocol, **more
        )
        return stack.enter_context(closing(open_transport(port)))

    with ExitStack() as stack:
        yield open_


@pytest.fixture
def pty():
    master, slave = os.openpty()
    yield master, os.ttyname(slave)
    os.close(master)
    os.close(slave)


def udp():
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.bind(("127.0.0.1", 0))
    return sock


def collect(transport, count):
    packets = []
    for _ in range(50):
        if len(packets) < count:
            packets += transport.read(0.1)
    return packets


def test_a_full_serial_line_drops_and_does_not_block(opened, pty):
    port = opened("serial", pty[1])
    assert {port.write(bytes(1000)) for _ in range(300)} == {True, False}


def test_serial_causes(opened, pty, tmp_path, monkeypatch):
    with pytest.raises(DeviceError, match=r"no such port.*(These exist|No serial port)"):
        opened("serial", tmp_path / "ttyUSB0")
    (tmp_path / "file").touch()
    with pytest.raises(DeviceError, match="not a serial port"):
        opened("serial", tmp_path / "file")
    opened("serial", pty[1])
    with pytest.raises(DeviceError, match="busy"):
        opened("serial", pty[1])
    monkeypatch.setattr(serial, "Serial", raising(serial.SerialException(errno.EACCES, "")))
    with pytest.raises(DeviceError, match="dialout"):
        opened("serial", pty[1])


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_slcan_skips_garbled_lines(opened, pty):
    port = opened("can", pty[1], interface="slcan")
    os.write(pty[0], b"\r\at1232AB\r\xff\xfe\rt12Z1AA\rt1232abcd\rT0000012310F1234\r")
    assert collect(port, 2) == [Frame(0x123, b"\xab\xcd"), Frame(0x123, b"\x0f", True)]
    assert port.rejected == 3


def test_slcan_writes_what_python_can_writes(opened, pty):
    def written():
        data = b""
        while not data.endswith(b"FF\r"):
            data += os.read(pty[0], 999)
        return data

    with can.Bus(pty[1], "slcan", bitrate=500_000, sleep_after_open=0) as bus:
        bus.send(can.Message(arbitration_id=0x1ABC, data=b"\x01\xff"))
        theirs = written().split()
    assert opened("can", pty[1], interface="slcan", bitrate=500_000).write(
        Frame(0x1ABC, b"\x01\xff", True)
    )
    ours = written().split()
    assert (set(ours), ours[-1]) == (set(theirs), theirs[-1])


@pytest.mark.parametrize(
    ("code", "cause"),
    [(errno.EAFNOSUPPORT, "no SocketCAN"), (errno.ENODEV, "no such"), (errno.ENETDOWN, "is down")],
)
def test_can_causes(opened, monkeypatch, code, cause):
    monkeypatch.setattr(can, "Bus", raising(OSError(code, "")))
    with pytest.raises(DeviceError, match=cause):
        opened("can", "can0")


def test_a_full_can_queue_drops_the_frame(opened, monkeypatch):
    port = opened("can", "full", interface="virtual")
    assert port.write(Frame(1, b""))
    error = can.CanOperationError("", errno.ENOBUFS)
    monkeypatch.setattr("can.interfaces.virtual.VirtualBus.send", raising(error))
    assert not port.write(Frame(1, b""))


@pytest.mark.parametrize(
    ("protocol", "expected"), [("mip", [b"a", b"c"]), ("text", [b"a\n", b"b\n", b"c\n"])]
)
def test_udp_senders_do_not_garble_each_other(opened, protocol, expected):
    with udp() as first, udp() as second:
        with udp() as spare:
            address = spare.getsockname()
        port = opened("udp", address[1], protocol)
        for sender, data in ((first, b"a"), (second, b"b"), (first, b"c")):
            sender.sendto(data, address)
        assert collect(port, len(expected)) == expected


def test_udp_causes(opened):
    with udp() as taken, pytest.raises(DeviceError, match=r"127\.0\.0\.1.*in use"):
        opened("udp", taken.getsockname()[1])
    with pytest.raises(InputError, match="HOST:PORT"):
        opened("udp", "70000")


@pytest.mark.parametrize(("bitrate", "code"), [(800_000, 7), (750_000, 7), (1_000_000, 8)])
def test_slcan_bit_rates(opened, pty, bitrate, code):
    opened("can", pty[1], interface="slcan", bitrate=bitrate)
    assert os.read(pty[0], 99) == b"C\rS%d\rO\r" % code


def test_python_cans_gs_usb_driver_finds_the_numbered_adapter(opened):
    """Only the USB library below that driver is a stand-in."""
    library = MagicMock()
    adapters = library.GsUsb.scan.return_value = [MagicMock(), MagicMock()]
    adapters[1].device_capability.fclk_can = 48_000_000
    adapters[1].read.return_value = False
    names = ("usb", "gs_usb", "gs_usb.constants", "gs_usb.gs_usb", "gs_usb.gs_usb_frame")
    with patch.dict(sys.modules, dict.fromkeys(names, library)):
        opened("can", "1", interface="gs_usb")
    assert [adapter.start.called for adapter in adapters] == [False, True]
    with pytest.raises(InputError, match="the adapter's number"):
        opened("can", "can0", interface="gs_usb")
