"""Which ports the emulator serves."""

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import rides_on_can
from exobench.devices.settings import HilSettings
from exobench.errors import InputError

_NODE_PROTOCOLS = ("exobench", "text")
_FACTORY_NODES = {"witmotion": 0x50, "hipnuc": 8, "openimu": 0x80}


def emulated_ports(hil: HilSettings) -> tuple[PortSettings, ...]:
    """The scenario's ports with `hil.emulator` applied, and with no real device's address."""
    if not hil.ports:
        raise InputError(
            "The scenario has no [[hil.ports]] to emulate. Try `bench`, or start from it with"
            " `exobench init --from bench`."
        )
    ports = []
    for port in hil.ports:
        protocol = hil.emulator.protocol
        transport = hil.emulator.transport
        if protocol is None:
            fits = transport is None or rides_on_can(port.protocol) == (transport == "can")
            protocol = port.protocol if fits else "hipnuc-can" if transport == "can" else "exobench"
        if transport is None:
            on_can = rides_on_can(protocol)
            transport = "can" if on_can else "udp" if port.transport == "udp" else "serial"
        changes = {
            "protocol": protocol,
            "transport": transport,
            "address": "",
            "send_startup": False,
        }
        if transport == "can":
            changes["interface"] = "slcan"
        ports += [
            port.model_copy(update=changes | {"devices": devices})
            for devices in _devices(port, protocol)
        ]
    return tuple(ports)


def _devices(port: PortSettings, protocol: str) -> list[dict[str, int]]:
    if protocol == port.protocol:
        return [port.devices]
    if protocol == "dbc":
        raise InputError(
            'To emulate "dbc", give the port itself that protocol, with its dbc and signals.'
        )
    if (port.joints or not port.devices) and protocol not in _NODE_PROTOCOLS:
        raise InputError(
            f"hil.emulator: {protocol} cannot carry a node's joint angles. Use exobench or text."
        )
    if protocol in _NODE_PROTOCOLS or rides_on_can(protocol):
        first = _FACTORY_NODES.get(protocol.partition("-")[0], 0)
        return [{name: node for node, name in enumerate(port.devices, first)}]
    return [{name: 0} for name in port.devices]
