"""Measured delays and losses: reading them from CSV or a bag, and replaying them."""

import csv
import re
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.files.bag import is_bag
from exobench.motion.sheet import FLAGS, Sheet
from exobench.signals import Vector
from exobench.sim.clock import MILLISECOND, SECOND
from exobench.sim.links.bag_trace import bag_delays

LONGEST_DELAY_MS = 60_000
_DELAY = re.compile(r"#?\s*delay[\s_-]*[(\[]?ms[)\]]?", re.I)
_TIME_NAMES = ("time", "send_time", "sent", "sent_s")
_LOST_MARKS = ("lost", "nan", "na", "n/a", "#n/a", "null", "none")


class DelayTrace(NamedTuple):
    """Measured delays and losses of a link, a row for each packet."""

    delay_ms: Vector
    """NaN for a lost packet."""
    sent_s: Vector | None
    """Rising from zero, if the file tells when its packets were sent."""

    def replay(self) -> Callable[[int], float]:
        """From each packet's sending time to its delay, in nanoseconds. The trace loops."""
        delays = np.round(self.delay_ms * MILLISECOND)
        if self.sent_s is None:
            rows = cycle(delays.tolist())
            return lambda _: next(rows)
        times = np.append(self.sent_s, self.sent_s[-1] + np.median(np.diff(self.sent_s))) * SECOND
        # The nearest row, not the last before: stamps that jitter would skip and repeat rows.
        borders = (times[:-1] + times[1:]) / 2
        return lambda now: float(delays[borders.searchsorted(now % times[-1]) % len(delays)])


class _DelaySheet(Sheet):
    def cells(self, name: str) -> list[str]:
        return ["" if cell.lower() == "lost" else cell for cell in super().cells(name)]

    def _find_header(self, lines: list[str]) -> tuple[int, str]:
        found = []
        for index, line in enumerate(lines[:200]):
            # The semicolon is first, so that a single column may have decimal commas.
            for delimiter in ";,\t| " if "delay" in line.lower() else "":
                cells = next(csv.reader([line[:50000]], delimiter=delimiter, skipinitialspace=True))
                if any(_DELAY.fullmatch(cell.strip()) for cell in cells):
                    found.append(((delimiter != " ", len(cells)), index, delimiter))
        if not found:
            raise InputError(
                f"{self.path} has no header with a column named delay_ms. Start it with a line"
                " such as time,delay_ms (seconds and milliseconds; time may be left out)."
            )
        _, start, delimiter = max(found, key=lambda candidate: candidate[0])
        # pandas writes a missing value in a single column so, and it is no blank row.
        lines[start:] = ["lost" if line.strip() == '""' else line for line in lines[start:]]
        return start, delimiter


def read_trace(path: Path, topic: str | None = None) -> DelayTrace:
    """A row a packet: `delay_ms`, and optionally `time` and `lost`. See docs/network.md.

    A ROS bag gives one from the stamps of a `topic`.
    """
    if is_bag(path):
        return DelayTrace(*bag_delays(path, topic, LONGEST_DELAY_MS))
    if topic:
        raise InputError(f"{path} is no ROS bag, so it has no topic {topic}.")
    sheet = _DelaySheet(path)
    name = next(name for name in sheet.names if name == "delay" or _DELAY.fullmatch(name))
    delays = sheet.numbers(name)
    if "lost" in sheet.names:
        for row, cell in enumerate(sheet.cells("lost")):
            flag = re.sub(r"(?<=\d)[.,]0+$", "", cell.lower())
            if flag not in FLAGS:
                raise sheet.error(sheet.lines[row], f"lost is {cell[:40]!r}. Write 1 or 0.")
            if FLAGS[flag]:
                delays[row] = np.nan
    for row in np.flatnonzero((delays < 0) | (delays > LONGEST_DELAY_MS)).tolist():
        raise sheet.error(
            sheet.lines[row],
            f"delay_ms is {delays[row]:g}, but a delay lies from 0 to {LONGEST_DELAY_MS} ms."
            " For a lost packet, write lost.",
        )
    sent = _sending_times(sheet)
    unit = sheet.units[name]
    # A sheet takes a first row without digits for its units.
    if sent is None and (unit in _LOST_MARKS or FLAGS.get(sheet.units.get("lost", ""))):
        delays = np.insert(delays, 0, np.nan)
    elif unit not in ("", "ms"):
        raise sheet.error(sheet.header_line + 1, f"delay_ms is {unit!r}. Write milliseconds.")
    if not len(delays):
        raise InputError(f"{path} has no rows below its header.")
    return DelayTrace(delays, sent)


def _sending_times(sheet: Sheet) -> Vector | None:
    name = next((name for name in _TIME_NAMES if name in sheet.names), None)
    if name is None or len(sheet.lines) < 2:
        return None
    if (unit := sheet.units[name]) not in ("", "s", "ms"):
        raise sheet.error(sheet.header_line, f"{name} is in {unit}. Write it in s or ms.")
    times = sheet.numbers(name) / (1000 if unit == "ms" else 1)
    for row in np.flatnonzero(~(np.diff(times, prepend=-np.inf) > 0)):
        raise sheet.error(
            sheet.lines[row],
            f"{name} is missing or does not rise. Sort the rows by the time of sending.",
        )
    return times - times[0]
