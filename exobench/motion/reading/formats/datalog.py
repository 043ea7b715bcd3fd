"""The text of an EMG logger: a line on each channel, then rows of values without a time."""

import re
from pathlib import Path

from exobench.motion.reading.contents import Contents
from exobench.motion.reading.formats.table import number
from exobench.motion.recording import Origin
from exobench.motion.sheet import Layout, Sheet

_CHANNEL = re.compile(r"Channel \d+: '(.*?)', \d+ values, engineering units: (\w+)")
_RATE = re.compile(r"to (\d+) samples per second")


def read(path: Path, lines: list[str]) -> Contents | None:
    """Channels in mV become `emg_NAME`, and a lone goniometer is taken for the right knee."""
    found = {n: each for n, line in enumerate(lines[:40]) if (each := _CHANNEL.match(line))}
    if not found:
        return None
    channels = [each.groups() for each in found.values()]
    header = [f"{'emg_' * (unit == 'mV')}{name} ({unit})" for name, unit in channels]
    rate = _RATE.search("\n".join(lines[: max(found) + 1]))
    origin = Origin("EMG log")
    if len(angles := [index for index, (_, unit) in enumerate(channels) if unit == "deg"]) == 1:
        header[angles[0]] = "knee_r (deg)"
        origin.notes.append(f"The goniometer {channels[angles[0]][0]} is taken for knee_r.")
    sheet = Sheet(path, lines, Layout(max(found), "\t", header))
    return Contents(sheet, origin, number(rate[1]) if rate else None)
