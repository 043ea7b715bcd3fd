"""Ports that carry bytes or CAN frames, and know nothing of what these mean."""

import sys

from exobench.devices.port_settings import PortSettings
from exobench.devices.wire import Transport
from exobench.errors import DeviceError


def open_transport(port: PortSettings) -> Transport:
    """Open a port, or raise a DeviceError that names the likely cause."""
    if port.transport == "udp":
        from exobench.devices.transports.udp import UdpPort

        return UdpPort(port.address, port.protocol)
    if sys.platform == "win32" and (port.transport == "serial" or port.interface == "slcan"):
        raise DeviceError(f"Cannot open {port.address}: serial ports need Linux, macOS or WSL.")
    if port.transport == "serial":
        from exobench.devices.transports.serial_port import SerialPort

        return SerialPort(port.address, port.baud)
    if port.interface == "slcan":
        from exobench.devices.transports.slcan import SlcanPort

        return SlcanPort(port.address, port.bitrate)
    from exobench.devices.transports.can_bus import CanPort

    return CanPort(port.interface, port.address, port.bitrate)
