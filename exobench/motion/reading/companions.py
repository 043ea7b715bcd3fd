"""The files beside a recording: NAME.events.csv and NAME.segments.csv."""

from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.motion.reading.clock import in_seconds
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.names import gait_event
from exobench.motion.recording import Origin
from exobench.motion.sheet import Sheet
from exobench.signals import Episode, GaitEvent

_FLAGS = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("", "0", "false", "no"), False)


def read_events(path: Path) -> list[GaitEvent]:
    sheet = Sheet(path)
    if not {"side", "event"} <= set(sheet.names):
        raise InputError(f"{path} needs the columns time, side and event.")
    events = []
    rows = zip(sheet.lines, _times(sheet), sheet.cells("side"), sheet.cells("event"), strict=True)
    for line, time, side, label in rows:
        if (event := gait_event(time, side, label)) is None:
            found = f"side is {side[:40]!r} and event is {label[:40]!r}"
            raise sheet.error(line, f"{found}. Write r or l, and hs, ic or to.")
        events.append(event)
    return events


def read_segments(path: Path) -> list[Episode]:
    """Each row begins a segment that lasts until the next row. One without a label is a gap."""
    sheet = Sheet(path)
    if not {"label", "irregular"} <= set(sheet.names):
        raise sheet.error(sheet.header_line, "the columns must be time, label and irregular.")
    times = [*_times(sheet), np.inf]
    segments = []
    for row, (label, flag) in enumerate(
        zip(sheet.cells("label"), sheet.cells("irregular"), strict=True)
    ):
        if times[row + 1] <= times[row]:
            raise sheet.error(sheet.lines[row + 1], "the time does not rise. Sort the rows.")
        if flag.lower() not in _FLAGS:
            raise sheet.error(sheet.lines[row], f"irregular is {flag[:40]!r}. Write 1 or 0.")
        if label:
            segments.append(Episode(times[row], times[row + 1], label, _FLAGS[flag.lower()]))
    return segments


def _times(sheet: Sheet) -> list[float]:
    return in_seconds(Contents(sheet, Origin()), "time", sheet.units["time"] or "s").tolist()
