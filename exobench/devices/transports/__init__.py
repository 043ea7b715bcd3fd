"""Ports that carry bytes or CAN frames, and know nothing of what these mean."""

from exobench.hil.settings import PortSettings
from exobench.hil.wire import Transport


def open_transport(port: PortSettings) -> Transport:
    """Open a port, or raise a DeviceError that names the likely cause."""
    if port.transport == "udp":
        from exobench.hil.transports.udp import UdpPort

        return UdpPort(port.address, port.protocol)
    if port.transport == "serial":
        from exobench.hil.transports.serial_port import SerialPort

        return SerialPort(port.address, port.baud)
    if port.interface == "slcan":
        from exobench.hil.transports.slcan import SlcanPort

        return SlcanPort(port.address, port.bitrate)
    from exobench.hil.transports.can_bus import CanBus

    return CanBus(port.interface, port.address, port.bitrate)
