"""Reads the text of an EMG logger: a line on each channel, then rows of values without a time."""

import re
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.motion.recording import Recording
from exobench.text import read_text

_CHANNEL = re.compile(r"Channel \d+: '(.*?)', \d+ values, engineering units: (\w+)")
_RATE = re.compile(r"to (\d+) samples per second")


def is_datalog(path: Path) -> bool:
    """Whether the file begins as such a log does."""
    return bool(_CHANNEL.search(read_text(path)[:1000]))


def read_datalog(path: Path) -> Recording:
    """Channels in mV become `emg_NAME`, and the one goniometer is taken for the right knee.

    A seated knee is mostly bent, which tells the goniometer's sign.
    """
    text = read_text(path)
    header, _, body = text.partition("\n\n")
    channels, rate = _CHANNEL.findall(header), _RATE.search(header)
    units = [unit for _, unit in channels]
    if units.count("deg") != 1 or rate is None or not int(rate[1]):
        raise InputError(f"{path} must name one channel in deg, and its samples per second.")
    rows = [line.split() for line in body.split("\n")]
    while rows and len(rows[-1]) < len(channels):
        rows.pop()  # The channels do not all end together.
    for line, row in enumerate(rows, header.count("\n") + 3):
        if len(row) != len(channels):
            raise InputError(f"{path}, line {line}: {len(row)} values for {len(units)} channels.")
    try:
        table = np.asarray_chkfinite(rows, dtype=float)
    except ValueError as error:
        raise InputError(f"{path} holds something that is no number: {error}.") from None
    if len(table) < 2:
        raise InputError(f"{path} needs at least two rows of values.")
    knee = np.radians(table[:, units.index("deg")])
    columns = {"knee_r": knee if np.median(knee) > 0 else -knee} | {
        f"emg_{name.lower()}": table[:, index]
        for index, (name, unit) in enumerate(channels)
        if unit == "mV"
    }
    return Recording(np.arange(len(table)) / int(rate[1]), columns)
