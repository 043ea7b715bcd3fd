"""The files beside a recording: NAME.events.csv and NAME.segments.csv."""

from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.motion.reading.clock import DAY_S, clock_times, in_seconds
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.names import gait_event
from exobench.motion.recording import Origin
from exobench.motion.sheet import FLAGS, Sheet
from exobench.signals import GaitEvent, MotionSegment, Vector

_EARLY_S = 3600
"""A clock time so far before a recording is not taken for the next day's."""


def read_events(path: Path, contents: Contents, stamps: Vector) -> list[GaitEvent]:
    """The gait events in the .events.csv file beside a recording."""
    sheet = Sheet(path)
    if not {"side", "event"} <= set(sheet.names):
        raise InputError(f"{path} needs the columns time, side and event.")
    events = []
    times = _times(sheet, contents, stamps)
    span = f"the recording's {stamps.min():.12g} to {stamps.max():.12g} s"
    if outside := len(times) - _inside(times, stamps):
        if outside == len(times):
            raise InputError(f"{path} has no event within {span}. Put its times on that clock.")
        contents.note(f"{outside} events of {path.name} lie outside {span}, and are left out.")
    rows = zip(sheet.lines, times.tolist(), sheet.cells("side"), sheet.cells("event"), strict=True)
    for line, time, side, label in rows:
        if (event := gait_event(time, side, label)) is None:
            found = f"side is {side[:40]!r} and event is {label[:40]!r}"
            raise sheet.error(line, f"{found}. Write r or l, and hs, ic or to.")
        events.append(event)
    return events


def read_segments(path: Path, contents: Contents, stamps: Vector) -> list[MotionSegment]:
    """Each row begins a segment that lasts until the next row. One without a label is a gap."""
    sheet = Sheet(path)
    if not {"label", "irregular"} <= set(sheet.names):
        raise sheet.error(sheet.header_line, "the columns must be time, label and irregular.")
    times = [*_times(sheet, contents, stamps).tolist(), np.inf]
    segments = []
    for row, (label, flag) in enumerate(
        zip(sheet.cells("label"), sheet.cells("irregular"), strict=True)
    ):
        if times[row + 1] <= times[row]:
            raise sheet.error(sheet.lines[row + 1], "the time does not rise. Sort the rows.")
        if flag.lower() not in FLAGS:
            raise sheet.error(sheet.lines[row], f"irregular is {flag[:40]!r}. Write 1 or 0.")
        if label:
            segments.append(MotionSegment(times[row], times[row + 1], label, FLAGS[flag.lower()]))
    return segments


def _times(sheet: Sheet, recording: Contents, stamps: Vector) -> Vector:
    own = Contents(sheet, Origin())
    cells = sheet.cells("time")
    unit = sheet.units["time"]
    if cells and ":" in cells[0] and recording.time_of_day_s is not None:
        since = clock_times(own, cells) - recording.time_of_day_s
        return ((since + _EARLY_S) % DAY_S - _EARLY_S).round(6)
    times = in_seconds(own, "time", unit or "s")
    inside = _inside(times, stamps)
    whole = np.array_equal(times, times.round())
    if not unit and (whole or not inside) and _inside(times / 1000, stamps) > max(2 * inside, 1):
        raise own.error(
            "the times fit the recording as milliseconds or frames, but hardly as seconds. Head"
            " the column time (ms) or time (s)."
        )
    return times


def _inside(times: Vector, stamps: Vector) -> int:
    return int(np.count_nonzero((stamps.min() <= times) & (times <= stamps.max())))
