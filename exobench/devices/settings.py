"""The scenario's [hil] table."""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import PROTOCOLS, rides_on_can
from exobench.devices.wire import SEGMENTS
from exobench.errors import suggestion
from exobench.settings import InputFile, Settings
from exobench.signals import JOINTS

_DEFAULT_NODE_JOINTS = ("hip_r", "knee_r")


class WireFault(Settings):
    """A fault that the emulator plays."""

    kind: Literal["garbage", "cut", "stall", "flood", "unplug", "silent", "dead"]
    """What goes wrong on the wire."""
    start_s: NonNegativeFloat
    """When it begins."""
    duration_ms: PositiveFloat = 500.0
    """How long it lasts."""
    segment: str | None = None
    """It strikes this sensor's port, or for "dead" this sensor alone. Default: all."""


class EmulatorSettings(Settings):
    """What stands in for the sensors in `exobench hil emulate` and `hil run --emulate`."""

    protocol: str | None = None
    """Serve the same sensors in this protocol. Default: that of each port."""
    transport: Literal["serial", "can", "udp"] | None = None
    """Serve them over this transport. Default: that of each port, or what the protocol needs."""
    faults: tuple[WireFault, ...] = ()
    """Such as [{ kind = "unplug", start_s = 12, duration_ms = 1000 }]. The kinds are garbage, cut,
    stall, flood, unplug, silent and dead. `segment` picks one sensor."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.protocol is not None:
            _check_protocol(self.protocol, self.transport)
        return self


class HilSettings(Settings):
    """The real sensors of `exobench hil run`. A simulation ignores this table."""

    ports: tuple[PortSettings, ...] = ()
    """Each is a [[hil.ports]] table."""
    calibration: InputFile | None = None
    """From `exobench hil calibrate`."""
    orientation: Literal["device", "host"] = "device"
    """Use each "device"'s own orientation, or fuse its gyro and accelerometer on the "host"."""
    assumed_latency_ms: float = Field(0.0, ge=0, le=10_000)
    """From a movement to the earliest that its reading can arrive: the sensor's filter and the
    wire. The host cannot measure this. Samples are dated back by it."""
    emulator: EmulatorSettings = EmulatorSettings()

    @property
    def segments(self) -> tuple[str, ...]:
        """Those that carry an IMU."""
        return tuple(segment for port in self.ports for segment in port.devices)

    @property
    def node_joints(self) -> tuple[str, ...]:
        """The joints whose angles come ready-made."""
        named = tuple(joint for port in self.ports for joint in port.joints)
        return named if named or self.segments else _DEFAULT_NODE_JOINTS

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, port in enumerate(self.ports):
            try:
                _check_port(port)
            except ValueError as error:
                raise ValueError(f"in ports[{index}], {error}") from None
        addresses = [f"{port.transport} {port.address}" for port in self.ports]
        for names in (self.segments, self.node_joints, addresses):
            if twice := _repeated(names):
                raise ValueError(f"{twice} is in the ports twice. Keep one")
        for index, fault in enumerate(self.emulator.faults):
            if fault.segment is not None and fault.segment not in self.segments:
                raise ValueError(
                    f"emulator.faults[{index}] names {fault.segment!r}, which no port has."
                    f" {suggestion(fault.segment, self.segments)}"
                )
        return self


def _check_protocol(protocol: str, transport: str | None) -> None:
    if protocol not in PROTOCOLS:
        raise ValueError(f"{protocol!r} is not a protocol. {suggestion(protocol, PROTOCOLS)}")
    on_can = rides_on_can(protocol)
    if transport is not None and on_can != (transport == "can"):
        needed = '"can"' if on_can else '"serial" or "udp"'
        raise ValueError(f'the protocol {protocol} needs transport = {needed}, not "{transport}"')


def _check_port(port: PortSettings) -> None:
    _check_protocol(port.protocol, port.transport)
    if not port.address.strip():
        raise ValueError("the address is empty")
    for kind, names, known in (("segment", port.devices, SEGMENTS), ("joint", port.joints, JOINTS)):
        for name in names:
            if name not in known:
                raise ValueError(f"{name!r} is not a {kind}. {suggestion(name, known)}")
    if twice := _repeated(map(str, port.devices.values())):
        raise ValueError(
            f"two devices have the node number {twice}. Give each its own number, or its own port"
        )
    if port.protocol == "dbc" and port.dbc is None:
        raise ValueError('the protocol dbc needs your database, as in dbc = "imus.dbc"')


def _repeated(names: Iterable[str]) -> str | None:
    listed = list(names)
    return next((name for name in listed if listed.count(name) > 1), None)
