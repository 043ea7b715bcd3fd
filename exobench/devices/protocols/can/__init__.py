"""IMUs on CAN. See docs/imus.md."""

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols.can import presets
from exobench.devices.protocols.can.assembly import CanDecoder, CanEncoder, CanLayout
from exobench.devices.protocols.can.dbc import DbcLayout
from exobench.devices.protocols.witmotion import set_rate
from exobench.devices.wire import Decoder, Encoder, Frame, Packet
from exobench.errors import InputError, suggestion

_PRESETS = {
    "witmotion-can": ("WitMotion CAN, such as the HWT905-CAN", presets.WITMOTION),
    "witmotion-can-precise": ("WitMotion CAN with 32-bit angles", presets.WITMOTION_PRECISE),
    "hipnuc-can": ("HiPNUC on CANopen", presets.HIPNUC),
    "hipnuc-j1939": ("HiPNUC on J1939", presets.HIPNUC_J1939),
    "xsens-can": ("Xsens MTi-600 on CAN", presets.XSENS),
    "openimu": ("Aceinna OpenIMU300RI, stock firmware", presets.OPENIMU),
    "openimu-400": ("OpenIMU300RI whose gyro spans ±400 deg/s", presets.OPENIMU_400),
}
PROTOCOLS = {name: (text, True) for name, (text, _) in _PRESETS.items()} | {
    "dbc": ("Any CAN device, from your DBC file", True)
}
"""A line about each, and that it rides on CAN."""


def make_decoder(port: PortSettings) -> Decoder:
    """A new decoder for the port's CAN preset or DBC file."""
    return CanDecoder(_layout(port))


def make_encoder(port: PortSettings) -> Encoder:
    """A new encoder for the port's CAN preset or DBC file."""
    return CanEncoder(_layout(port))


def startup_packets(port: PortSettings) -> list[Packet]:
    """What sets each listed device to the port's rate, where the documents say how."""
    _layout(port)
    packets: list[Packet] = []
    for node in port.devices.values():
        if port.protocol.startswith("witmotion"):
            packets += [Frame(node, command) for command in set_rate(port.rate_hz)]
        elif port.protocol == "hipnuc-can":
            period = 1000 / port.rate_hz
            if not period.is_integer():
                raise InputError(f"rate_hz is {port.rate_hz:g}, but HiPNUC's period is whole ms.")
            for message in (0, 1, 3):
                data = bytes([0x2B, message, 0x18, 0x05]) + int(period).to_bytes(4, "little")
                packets.append(Frame(0x600 + node, data))
            packets.append(Frame(0, bytes([1, node])))
    return packets


def _layout(port: PortSettings) -> CanLayout:
    if port.protocol == "dbc":
        return DbcLayout(port)
    if port.protocol not in _PRESETS:
        hint = suggestion(port.protocol, PROTOCOLS)
        raise InputError(f"{port.protocol!r} is not a CAN protocol. {hint}")
    _, preset = _PRESETS[port.protocol]
    for segment, node in port.devices.items():
        if node not in preset.nodes:
            raise InputError(
                f"devices.{segment} is {node}, but {port.protocol} has the nodes 0 to"
                f" {preset.nodes[-1]}."
            )
    return preset
