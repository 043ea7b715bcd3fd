import os
import queue
import threading
import time
import tty
from contextlib import closing

import can
import pytest

from exobench.devices import port_reader, watchdog
from exobench.devices.listener import Listener
from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import startup_packets
from exobench.devices.wire import Frame, Notice
from exobench.errors import DeviceError

VIRTUAL = PortSettings(
    transport="can", interface="virtual", address="listener", protocol="witmotion-can"
)


def until(take, wanted):
    """All contents up to a wanted packet, or kind of notice."""
    seen = []
    for _ in range(2000):
        seen += [arrival.content for arrival in take()]
        if any(wanted == (each.kind if isinstance(each, Notice) else each) for each in seen):
            return seen
        time.sleep(0.005)
    raise AssertionError(f"{wanted} never came: {seen[-3:]}")


def plug(link, backlog=b""):
    master, slave = os.openpty()
    tty.setraw(slave)
    os.write(master, backlog)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(slave))
    os.close(slave)
    return master


def test_two_ports_and_a_replug(tmp_path):
    link = tmp_path / "imu"
    master = plug(link)
    ports = [VIRTUAL, PortSettings(transport="serial", address=str(link), protocol="mip")]
    with Listener(ports) as listener, can.Bus("listener", "virtual") as bus:
        assert listener.drain() == []
        bus.send(can.Message(arbitration_id=5, data=b"x"))
        until(listener.drain, Frame(5, b"x", True))
        os.write(master, b"1")
        until(listener.drain, b"1")
        link.unlink()
        os.close(master)
        until(listener.drain, "port_lost")
        master = plug(link, b"stale")

        def sending():
            os.write(master, b"2")
            return listener.drain()

        seen = until(sending, "port_open")
        seen += until(sending, b"2")
    os.close(master)
    assert set(b"".join(each for each in seen if isinstance(each, bytes))) == set(b"2")


def test_the_cause_reaches_the_caller(tmp_path):
    port = PortSettings(transport="serial", address=str(tmp_path / "none"), protocol="mip")
    with pytest.raises(DeviceError, match="no such port"), Listener([port]):
        pass


class Scripted:
    def __init__(self):
        self.reads, self.written = queue.Queue(), []

    def read(self, timeout):
        try:
            return self.reads.get(timeout=timeout)()
        except queue.Empty:
            return []

    def write(self, packet):
        self.written.append(packet)
        return True

    def close(self):
        pass


@pytest.fixture
def scripted(monkeypatch):
    transport = Scripted()
    monkeypatch.setattr(port_reader, "open_transport", lambda _: transport)
    return transport


def reading(port=VIRTUAL):
    return closing(port_reader.PortReader(0, port, threading.Event()))


@pytest.mark.parametrize(("sent", "queue_size", "kept"), [(10_000, 4096, 3000), (50, 20, 20)])
def test_floods_and_full_queues_are_counted(scripted, monkeypatch, sent, queue_size, kept):
    monkeypatch.setattr(port_reader, "QUEUE", queue_size)
    scripted.reads.put(lambda: [b"x"] * sent)
    with reading() as reader:
        seen = until(reader.take, "port_overflow")
    assert seen.count(b"x") == pytest.approx(kept, abs=1)
    assert f"dropped {sent - seen.count(b'x')} " in seen[-1].detail


def test_a_backlog_after_a_stall_is_not_passed_on(scripted):
    for read in (lambda: time.sleep(0.55) or [b"old"], lambda: [b"old"], list, lambda: [b"new"]):
        scripted.reads.put(read)
    with reading() as reader:
        assert b"old" not in until(reader.take, b"new")


@pytest.mark.parametrize(
    "read, said", [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: time.sleep(1) or [], "answered")]
)
def test_a_reader_that_fails_is_restarted(scripted, monkeypatch, read, said):
    monkeypatch.setattr(watchdog, "HANG_S", 0.5)
    fresh = Scripted()
    transports = iter([Scripted(), scripted, fresh])
    monkeypatch.setattr(port_reader, "open_transport", lambda _: next(transports))
    scripted.reads.put(read)
    with Listener([VIRTUAL, VIRTUAL]) as listener:
        (notice,) = until(listener.drain, "port_lost")
        assert said in notice.detail and not notice.reader_failed
        monkeypatch.setattr(watchdog, "HANG_S", 60)
        until(listener.drain, "reader_restarted")
        fresh.reads.put(lambda: [b"again"])
        until(listener.drain, b"again")
        assert listener.drain_until_heard() == []


def test_a_reader_that_keeps_failing_is_given_up(scripted):
    for _ in range(6):
        scripted.reads.put(lambda: 1 / 0)
    with Listener([VIRTUAL]) as listener:
        seen = []
        while not (seen and seen[-1].reader_failed):
            seen += until(listener.drain, "port_lost")
    assert [notice.kind for notice in seen].count("reader_restarted") == 5
    assert "6 times in a minute" in seen[-1].detail


def test_a_silent_can_bus_is_lost_until_it_speaks(scripted, monkeypatch):
    monkeypatch.setattr(port_reader, "SILENCE_S", 0.01)
    with reading() as reader:
        assert "silent" in until(reader.take, "port_lost")[0].detail
        scripted.reads.put(lambda: [b"x"])
        assert until(reader.take, b"x")[0].kind == "port_open"


@pytest.mark.parametrize("asked", [False, True])
def test_startup_commands_only_when_asked(scripted, monkeypatch, asked):
    monkeypatch.setattr(port_reader, "_STARTUP_GAP_S", 0)
    port = PortSettings(transport="serial", address="x", protocol="mip", send_startup=asked)
    for _ in range(50):
        scripted.reads.put(list)
    scripted.reads.put(lambda: [b"end"])
    with reading(port) as reader:
        until(reader.take, b"end")
    assert scripted.written == (list(startup_packets(port)) if asked else [])
    assert bool(scripted.written) == asked
