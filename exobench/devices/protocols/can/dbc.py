"""A CAN layout from the user's DBC file and the port's `signals` table."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols.can.assembly import VECTORS, Part, Values
from exobench.devices.protocols.conventions import DEGREE, STANDARD_GRAVITY
from exobench.devices.wire import SEGMENTS, Frame
from exobench.errors import InputError, suggestion
from exobench.files.limits import LARGEST_SETTINGS_BYTES
from exobench.files.text import read_text
from exobench.signals import JOINTS

_ANGLE = {"rad": 1.0, "deg": DEGREE}
_UNITS: dict[str, dict[str, float]] = {
    name: units
    for names, units in (
        (VECTORS["accel"], {"m/s2": 1.0, "g": STANDARD_GRAVITY, "mg": STANDARD_GRAVITY / 1000}),
        (VECTORS["gyro"], {f"{unit}/s": size for unit, size in _ANGLE.items()}),
        ((*VECTORS["euler"], *JOINTS), _ANGLE),
        ((*VECTORS["quaternion"], "counter"), {}),
        (("clock",), {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}),
    )
    for name in names
}
_SPELLINGS = {
    r"[\s^*]": "",
    "²|(?<=/s)/s": "2",
    "°|º|degrees?": "deg",
    "radians?": "rad",
    "sec(onds?)?": "s",
    "^dps$": "deg/s",
    "µ|μ": "u",
}


class _Source(NamedTuple):
    message: Any
    signal: Any
    factor: float
    """From the signal's unit to SI."""


class _Slot(NamedTuple):
    """One message of one device."""

    device: int
    rank: int
    message: Any
    sources: dict[str, _Source]


class DbcLayout:
    """Where a user's DBC file puts each quantity that the port's `signals` name."""

    def __init__(self, port: PortSettings) -> None:
        database = _load(port)
        self.clock_wrap: float | None = None
        self.counter_wrap: int | None = None
        self._slots: dict[tuple[int, bool], _Slot] = {}
        self._kinds: dict[int, int] = {}
        known = [*_UNITS, *(f"{segment}_{name}" for segment in port.devices for name in _UNITS)]
        for key in port.signals:
            if key not in known:
                own = any(key.startswith(f"{s}_") for s in SEGMENTS if s not in port.devices)
                hint = "Its segment is not in devices." if own else suggestion(key, _UNITS)
                raise InputError(f"signals has the unknown key {key}. {hint}")
        found = {key: _find(database, port, key) for key in port.signals}
        for segment, node in (port.devices or {"": 0}).items():
            own_sources = {n: found[key] for n in _UNITS if (key := f"{segment}_{n}") in found}
            sources = own_sources or {name: found[name] for name in _UNITS if name in found}
            _check_whole(segment or "the port", sources)
            self._add(node, 0 if own_sources else node, sources)

    def kinds(self, device: int) -> int:
        return self._kinds[device]

    def parse(self, frame: Frame) -> Part | None:
        slot = self._slots.get((frame.id, frame.extended))
        if slot is None or len(frame.data) < slot.message.length:
            return None
        decoded = slot.message.decode(frame.data, decode_choices=False)
        values = {n: decoded[each.signal.name] * each.factor for n, each in slot.sources.items()}
        return Part(slot.device, slot.rank, slot.rank, values)

    def frames(self, device: int, values: Values) -> list[Frame]:
        frames = []
        for (number, extended), (node, _, message, sources) in self._slots.items():
            if node == device and all(name in values for name in sources):
                raws = {signal.name: 0.0 if signal.is_float else 0 for signal in message.signals}
                for name, source in sources.items():
                    raws[source.signal.name] = _raw(name, values[name], source)
                data = message.encode(raws, scaling=False, strict=False)
                frames.append(Frame(number, data, extended))
        return frames

    def _add(self, node: int, shift: int, sources: dict[str, _Source]) -> None:
        messages = {source.message.frame_id: source.message for source in sources.values()}
        self._kinds[node] = len(messages)
        for rank, (number, message) in enumerate(sorted(messages.items())):
            key = number + shift, message.is_extended_frame
            if not 0 <= key[0] < 2 ** (29 if key[1] else 11):
                raise InputError(f"Node {node} moves {message.name} to {key[0]:#x}: no CAN id.")
            if key in self._slots:
                raise InputError(
                    f"Nodes {self._slots[key].device} and {node} would both send on id"
                    f" {key[0]:#x} ({message.name}). Give each IMU ids of its own."
                )
            held = {name: each for name, each in sources.items() if each.message is message}
            self._slots[key] = _Slot(node, rank, message, held)
        if (clock := sources.get("clock")) and not clock.signal.is_float:
            self.clock_wrap = 2**clock.signal.length * clock.signal.scale * clock.factor
        if counter := sources.get("counter"):
            self.counter_wrap = 2**counter.signal.length


def load_database(path: Path) -> Any:
    """A DBC file as a cantools database."""
    import cantools

    try:
        return cantools.database.load_string(
            read_text(path, LARGEST_SETTINGS_BYTES), database_format="dbc"
        )
    except cantools.database.Error as error:
        raise InputError(f"{path} is not a valid DBC file: {str(error)[:200]}") from None


def _load(port: PortSettings) -> Any:
    if port.dbc is None or not port.signals:
        raise InputError(
            'The protocol "dbc" needs dbc = "FILE.dbc" and a table such as'
            ' signals = { accel_x = "AccX", ... }. See docs/imus.md.'
        )
    return load_database(port.dbc)


def _find(database: Any, port: PortSettings, key: str) -> _Source:
    name, _, unit = (part.strip(" ]") for part in port.signals[key].partition("["))
    every = {f"{m.name}.{s.name}": (m, s) for m in database.messages for s in m.signals}
    matches = [full for full, (_, signal) in every.items() if name in (full, signal.name)]
    where = f'signals.{key} is "{name}"'
    if not matches:
        raise InputError(f"{where}, which {port.dbc} does not have. {suggestion(name, every)}")
    if len(matches) > 1:
        raise InputError(f"{where}, which several messages have. Write {' or '.join(matches)}.")
    message, signal = every[matches[0]]
    if message.is_multiplexed() or message.length > 8:
        raise InputError(f"{where}, but multiplexed and CAN FD messages are not read.")
    if not signal.scale:
        raise InputError(f"{where}, whose factor in {port.dbc} is 0.")
    units = _UNITS[re.sub(f"^({'|'.join(SEGMENTS)})_", "", key)]
    given = unit or signal.unit or ""
    unit = given.lower()
    for pattern, plain in _SPELLINGS.items():
        unit = re.sub(pattern, plain, unit)
    if units and unit not in units:
        raise InputError(
            f'{where}, whose unit "{given}" is none of {", ".join(units)}. Correct the DBC file,'
            f' or name the unit, as in "{name} [{next(iter(units))}]".'
        )
    return _Source(message, signal, units.get(unit, 1.0))


def _check_whole(owner: str, sources: dict[str, _Source]) -> None:
    if not sources.keys() - {"clock", "counter"}:
        raise InputError(f"signals names no measurement for {owner}.")
    for names in VECTORS.values():
        missing = [name for name in names if name not in sources]
        if 0 < len(missing) < len(names):
            raise InputError(f"signals lacks {' and '.join(missing)} for {owner}.")


def _raw(name: str, value: float, source: _Source) -> float:
    signal = source.signal
    raw: float = (value / source.factor - signal.offset) / signal.scale
    if signal.is_float:
        return raw
    span: int = 2**signal.length
    low = -span // 2 if signal.is_signed else 0
    if name in ("clock", "counter"):
        return (round(raw) - low) % span + low
    return min(max(round(raw), low), low + span - 1)
