"""Which sensors are there, how well their readings come, and what to do about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from exobench.devices.protocols import PROTOCOLS, make_decoder
from exobench.devices.timing import BURSTY, FEWEST, Timing, measure
from exobench.errors import InputError
from exobench.hil.survey import Survey

_STOPPED_S = 1.0


@dataclass(frozen=True)
class SensorCheck:
    """What `hil check` found of one sensor."""

    name: str
    node: int
    status: str
    """One of "ok", "missing", "stopped" (before the end), or "unlisted" (not in `devices`)."""
    readings: int
    timing: Timing | None

    def to_dict(self) -> dict[str, Any]:
        figures = self.timing._asdict() if self.timing else dict.fromkeys(Timing._fields)
        del figures["delay_ms"]
        return {key: value for key, value in vars(self).items() if key != "timing"} | figures


@dataclass(frozen=True)
class PortCheck:
    """What `hil check` found on one port, with advice on what to change."""

    address: str
    protocol: str
    checksum_errors: int
    skipped_bytes: int
    sensors: list[SensorCheck]
    missing_joints: list[str]
    advice: list[str]

    @property
    def passed(self) -> bool:
        """Something was heard, and every listed sensor was heard to the end."""
        silent = any(sensor.status in ("missing", "stopped") for sensor in self.sensors)
        return bool(self.sensors) and not silent and not self.missing_joints

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"sensors": [sensor.to_dict() for sensor in self.sensors]}


def assess(survey: Survey, seconds: float) -> PortCheck:
    """Judge a survey that lasted `seconds`."""
    port = survey.port
    decoder = survey.decoder
    names = {node: name for name, node in port.devices.items()}
    sensors = []
    for node in sorted({*names, *survey.streams}):
        stream = survey.streams.get(node, [])
        if not stream:
            status = "missing"
        elif names and node not in names:
            status = "unlisted"
        else:
            stopped = seconds - stream[-1][0] > max(_STOPPED_S, 3 / port.rate_hz)
            status = "stopped" if stopped else "ok"
        timing = measure(stream, decoder.clock_wrap, decoder.counter_wrap)
        sensors.append(
            SensorCheck(names.get(node, f"node_{node}"), node, status, len(stream), timing)
        )
    sent = {key for stream in survey.streams.values() for _, r in stream for key in r.values or ()}
    absent = [joint for joint in port.joints if joint not in sent]
    advice = [*_port_advice(survey), *(f"No node sends {joint}." for joint in absent)]
    if survey.streams:
        advice += [line for sensor in sensors for line in _sensor_advice(sensor, survey)]
    counts = decoder.counts
    return PortCheck(
        port.address,
        port.protocol,
        counts.checksum_errors,
        counts.skipped_bytes,
        sensors,
        absent,
        list(dict.fromkeys(advice)),
    )


def save_traces(checks: Sequence[PortCheck], folder: Path) -> list[Path]:
    """A file for each measured sensor, as `network.sensor.trace` reads it. None is replaced."""
    paths = []
    for index, check in enumerate(checks):
        for sensor in check.sensors:
            if not (timing := sensor.timing):
                continue
            rows = [
                f"{row / timing.rate_hz:.6f},{'lost' if np.isnan(delay) else f'{delay:.3f}'}\n"
                for row, delay in enumerate(timing.delay_ms)
            ]
            paths.append(folder / f"port{index}_{sensor.name}.csv")
            with paths[-1].open("x", encoding="utf-8") as file:
                file.writelines(["time,delay_ms\n", *rows])
    return paths


def _port_advice(survey: Survey) -> Iterator[str]:
    port = survey.port
    yield from (notice.detail for notice in survey.notices)
    if not survey.packets:
        yield {
            "serial": "Nothing came. Check the power, and that RX and TX are crossed. An idle"
            " device may need send_startup = true.",
            "can": f"The bus is silent. Check the power, the bitrate ({port.bitrate}), and the"
            " 120 Ω terminator at each end.",
            "udp": "Nothing came. A bare port number hears only this computer: for a node on the"
            " network, give HOST:PORT with this computer's address there.",
        }[port.transport]
    elif not survey.streams:
        if other := _recognised(survey):
            yield f"The bytes are not {port.protocol}, but {other}. Set that protocol."
        elif port.transport == "serial":
            yield (
                f"Bytes came, but none are {port.protocol}. The baud rate ({port.baud}) is"
                " probably not the device's: try 115200, 9600, 460800 or 921600."
            )
        else:
            yield f"Packets came, but none are {port.protocol}. Check the protocol."
    elif survey.decoder.counts.checksum_errors > 0.001 * survey.decoder.counts.frames + 1:
        yield "Frames are damaged. Check the cable and ground, and keep them from motor leads."


def _recognised(survey: Survey) -> str | None:
    for name in PROTOCOLS if survey.sample else ():
        try:
            decoder = make_decoder(survey.port.model_copy(update={"protocol": name}))
        except InputError:  # It does not ride on this transport.
            continue
        if len(decoder.feed(survey.sample)) >= 3:
            return name
    return None


def _sensor_advice(sensor: SensorCheck, survey: Survey) -> Iterator[str]:
    port = survey.port
    name = sensor.name
    timing = sensor.timing
    if sensor.status == "missing":
        heard = ", ".join(map(str, sorted(survey.streams)))
        yield f"{name} (node {sensor.node}) is silent. The nodes heard are: {heard}."
        return
    if sensor.status == "stopped":
        yield f"{name} fell silent before the end. Check its power and connector."
    if not timing:
        yield f"{name} gave too few readings to measure: at least {FEWEST} are needed."
        return
    if abs(timing.rate_hz / port.rate_hz - 1) > 0.05:
        yield f"{name} sends at {timing.rate_hz:.1f} Hz, but rate_hz is {port.rate_hz:g}."
    if timing.loss is None:
        yield f"{name} has no counter or clock and comes in bursts: its trace assumes no loss."
    elif timing.loss > 0.01:
        yield f"{name} loses {timing.loss:.1%}. Check the link, or lower the devices' rate."
    if timing.burst_share >= BURSTY:
        if port.transport == "serial" or port.interface == "slcan":
            yield (
                "Readings come in bursts. A USB adapter's latency timer (16 ms on FTDI) does that:"
                " write 1 to /sys/bus/usb-serial/devices/ttyUSB*/latency_timer, after each replug."
            )
        else:
            yield "Readings come in bursts. Turn off batching, and Wi-Fi power saving."
