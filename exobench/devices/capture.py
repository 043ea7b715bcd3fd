"""Decodes a saved capture: raw bytes, a candump log, or the bytes of WitMotion's CAN adapter."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from math import isfinite
from pathlib import Path
from typing import Any

from exobench.devices.candump import read_candump
from exobench.devices.motors import is_servo_status, servo_command
from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import PROTOCOLS, make_decoder
from exobench.devices.protocols.can.dbc import load_database
from exobench.devices.wire import Decoder, Frame, Packet, Reading
from exobench.errors import InputError
from exobench.files.limits import check_size
from exobench.files.text import read_text

Timed = tuple[float | None, Packet]
"""With the log's time, if it has one."""

_CHUNK = 4096
_SURVEYED_BYTES = 65_536
_SURVEYED_FRAMES = 1000
_ADAPTER_FRAME = re.compile(
    b"AT(.{4})(" + b"|".join(b"\\x%02x.{%d}" % (n, n) for n in range(9)) + b")\r\n", re.DOTALL
)
_EXTENDED = 4
_REMOTE = 2


def decode_capture(path: Path, protocol: str, decoder: Decoder) -> Iterator[dict[str, Any]]:
    """Each sample's fields. Raises InputError at once if there is none."""
    on_can = PROTOCOLS[protocol][1]
    packets: Iterable[Timed] = _frames(path, protocol) if on_can else _chunks(path)
    # An 8-bit checksum passes by chance in any long file of another protocol.
    if not on_can and _fraction_read(protocol, _head(path)) < 0.05 and _fitting(path):
        raise _misfit(path, protocol)
    samples = _samples(decoder, packets)
    if (first := next(samples, None)) is not None:
        return chain([first], samples)
    if decoder.counts.frames:
        raise InputError(
            f"{path} has {protocol} frames, but none with accel, gyro, orientation or a"
            " channel. Set the device to send them."
        )
    raise _misfit(path, protocol)


def decode_messages(path: Path, dbc: Path) -> list[dict[str, Any]]:
    """Each frame that the database knows, with its signals in the database's own units."""
    import cantools

    database = load_database(dbc)
    messages = {(each.frame_id, each.is_extended_frame): each for each in database.messages}
    lines = []
    for time, frame in _frames(path, "dbc"):
        if message := messages.get((frame.id, frame.extended)):
            try:
                signals = message.decode(frame.data, decode_choices=False)
            except cantools.database.DecodeError:
                continue
            finite = {name: value for name, value in signals.items() if isfinite(value)}
            lines.append(_present(time=time, message=message.name, signals=finite))
    if not lines:
        raise _misfit(path, dbc.name)
    return lines


def _samples(decoder: Decoder, packets: Iterable[Timed]) -> Iterator[dict[str, Any]]:
    def fields(readings: list[Reading], time: float | None) -> Iterator[dict[str, Any]]:
        return (_present(time=time, **reading._asdict()) for reading in readings)

    time = None
    for time, packet in packets:
        yield from fields(decoder.feed(packet), time)
    yield from fields(decoder.flush(), time)


def _present(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _head(path: Path) -> bytes:
    check_size(path)
    with path.open("rb") as file:
        return file.read(_SURVEYED_BYTES)


def _chunks(path: Path) -> Iterator[Timed]:
    if _head(path).startswith((b"\xff\xfe$\x00", b"\xfe\xff\x00$")):  # Text lines, as UTF-16.
        yield None, read_text(path).encode()
        return
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield None, chunk


def _frames(path: Path, protocol: str) -> list[tuple[float | None, Frame]]:
    if frames := _adapter_frames(_head(path)) and _adapter_frames(path.read_bytes()):
        return frames
    try:
        logged = list(read_candump(path))
    except InputError:
        if _fitting(path):
            raise _misfit(path, protocol) from None
        raise
    timed = any(time for time, _ in logged)
    return [(time if timed else None, frame) for time, frame in logged]


def _adapter_frames(data: bytes) -> list[tuple[float | None, Frame]]:
    frames: list[tuple[float | None, Frame]] = []
    for header, counted in _ADAPTER_FRAME.findall(data):
        address = int.from_bytes(header)
        if not address & _REMOTE:
            extended = bool(address & _EXTENDED)
            frames.append((None, Frame(address >> (3 if extended else 21), counted[1:], extended)))
    return frames


def _decoder(protocol: str) -> Decoder:
    return make_decoder(PortSettings(transport="serial", address="", protocol=protocol))


def _fraction_read(protocol: str, data: bytes) -> float:
    """How much of the data lies in this protocol's frames."""
    decoder = _decoder(protocol)
    decoder.feed(data)
    decoder.flush()
    return 1 - decoder.counts.skipped_bytes / len(data) if data else 0.0


def _fitting(path: Path) -> list[str]:
    """The protocols that explain the start of the file best."""
    head = _head(path)
    serial = [name for name, (_, on_can) in PROTOCOLS.items() if not on_can]
    if fits := [name for name in serial if _fraction_read(name, head) > 0.3]:
        return fits
    frames = _first_frames(path)
    known = {}
    for name in sorted(PROTOCOLS.keys() - {*serial, "dbc"}):
        decoder = _decoder(name)
        if list(_samples(decoder, frames)):
            known[name] = decoder.counts.frames
    return [name for name, count in known.items() if count == max(known.values())]


def _first_frames(path: Path) -> list[tuple[float | None, Frame]]:
    """Empty if the file is no CAN log."""
    try:
        return (_adapter_frames(_head(path)) or list(read_candump(path)))[:_SURVEYED_FRAMES]
    except InputError:
        return []


def _misfit(path: Path, protocol: str) -> InputError:
    if not _head(path):
        return InputError(f"{path} is empty.")
    if fits := [name for name in _fitting(path) if name != protocol]:
        advice = f"It fits --protocol {' or '.join(fits)}."
    elif any(is_servo_status(frame) or servo_command(frame) for _, frame in _first_frames(path)):
        advice = "It holds frames of CubeMars motors in servo mode or V3, which are no IMU's."
    else:
        advice = (
            "No other protocol fits either. Check the baud rate, and save the bytes as they came,"
            " not as hexadecimal text. For other CAN devices, give --dbc."
        )
    return InputError(f"{path} does not hold {protocol} frames. {advice}")
