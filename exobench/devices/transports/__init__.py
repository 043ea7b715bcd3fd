"""Ports that carry bytes or CAN frames, and know nothing of what these mean."""

from exobench.devices.port_settings import PortSettings
from exobench.devices.wire import Transport


def open_transport(port: PortSettings) -> Transport:
    """Open a port, or raise a DeviceError that names the likely cause."""
    if port.transport == "udp":
        from exobench.devices.transports.udp import UdpPort

        return UdpPort(port.address, port.protocol)
    if port.transport == "serial":
        from exobench.devices.transports.serial_port import SerialPort

        return SerialPort(port.address, port.baud)
    if port.interface == "slcan":
        from exobench.devices.transports.slcan import SlcanPort

        return SlcanPort(port.address, port.bitrate)
    from exobench.devices.transports.can_bus import CanPort

    return CanPort(port.interface, port.address, port.bitrate)
