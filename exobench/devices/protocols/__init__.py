"""Wire protocols, with no I/O. See docs/imus.md."""

from collections.abc import Callable
from typing import NamedTuple

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import can, hipnuc, mip, node_packet, node_text, witmotion, xsens
from exobench.devices.wire import Decoder, Encoder, Packet
from exobench.errors import InputError, suggestion


class _Serial(NamedTuple):
    description: str
    decoder: Callable[[], Decoder]
    encoder: Callable[[], Encoder]
    startup: Callable[[float], list[Packet]] | None = None
    highest_node: int = 0


_SERIAL = {
    "mip": _Serial("MicroStrain MIP", mip.MipDecoder, mip.MipEncoder, mip.startup),
    "xsens": _Serial("Xsens MTData2", xsens.XsensDecoder, xsens.XsensEncoder, xsens.startup),
    "witmotion": _Serial(
        "WitMotion serial",
        witmotion.WitMotionDecoder,
        witmotion.WitMotionEncoder,
        witmotion.startup,
    ),
    "hipnuc": _Serial(
        "HiPNUC serial", hipnuc.HipnucDecoder, hipnuc.HipnucEncoder, hipnuc.startup, 255
    ),
    "exobench": _Serial(
        "A binary packet for home-made nodes",
        node_packet.NodePacketDecoder,
        node_packet.NodePacketEncoder,
        highest_node=255,
    ),
    "text": _Serial(
        "Lines of name=value from home-made nodes",
        node_text.NodeTextDecoder,
        node_text.NodeTextEncoder,
        highest_node=255,
    ),
}
PROTOCOLS = {name: (entry.description, False) for name, entry in _SERIAL.items()} | can.PROTOCOLS
"""A line about each, and whether it rides on CAN."""


def make_decoder(port: PortSettings) -> Decoder:
    """A new decoder for the port's protocol."""
    return can.make_decoder(port) if port.protocol in can.PROTOCOLS else _serial(port).decoder()


def make_encoder(port: PortSettings) -> Encoder:
    """A new encoder for the port's protocol, to emulate its devices."""
    return can.make_encoder(port) if port.protocol in can.PROTOCOLS else _serial(port).encoder()


def startup_packets(port: PortSettings) -> list[Packet]:
    """The commands that make the devices stream. Send them only if asked, 100 ms apart."""
    if port.protocol in can.PROTOCOLS:
        return can.startup_packets(port)
    startup = _serial(port).startup
    return startup(port.rate_hz) if startup else []


def _serial(port: PortSettings) -> _Serial:
    name = port.protocol
    if name not in _SERIAL:
        raise InputError(f"{name!r} is not a protocol. {suggestion(name, PROTOCOLS)}")
    highest = _SERIAL[name].highest_node
    for segment, node in port.devices.items():
        if node > highest:
            rule = (
                f"has the nodes 0 to {highest}"
                if highest
                else "has no node numbers. Write 0, and give each sensor its own port"
            )
            raise InputError(f"devices.{segment} is {node}, but {name} {rule}.")
    return _SERIAL[name]


def rides_on_can(protocol: str) -> bool:
    """Whether a protocol's packets are CAN frames."""
    return protocol in can.PROTOCOLS
