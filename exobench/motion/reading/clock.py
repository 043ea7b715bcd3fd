"""Each row's time in seconds, from stamps, clock times, frames or percent of a stride."""

import contextlib
import re
from collections.abc import Mapping

import numpy as np

from exobench.errors import InputError
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.names import clock_name
from exobench.motion.reading.settings import ReadSettings, option
from exobench.signals import GaitEvent, Vector

_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_SECONDS |= dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3)
_SECONDS |= dict.fromkeys(("us", "µs", "μs", "microseconds"), 1e-6) | {"ns": 1e-9, "min": 60.0}
_OF_DAY = re.compile(
    r"(?:(.{6,24}?)[T ]+)?(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?) ?([AP]M)?"
    r"(?:Z|[+-]\d\d:?\d\d)?",
    re.I,
)
DAY_S = 86_400
_SINCE_1970_S = (1e9, 4e9)


def row_times(
    contents: Contents, chosen: Mapping[str, str], settings: ReadSettings, rows: int
) -> Vector:
    """Each row's time in seconds, from stamps, a stride's percent, or a rate."""
    if "time" in chosen and settings.rate_hz is None:
        return _stamps(contents, chosen["time"], settings.time_unit)
    if "percent" in chosen and settings.rate_hz is None:
        if settings.stride_s is None:
            raise contents.error(
                f"{chosen['percent']} gives a stride in percent, with no time. Say how long it"
                f" lasts and how often to walk it, as with {option('stride_s=1.1')}"
                f" {option('repeat=30')}."
            )
        return _of_stride(contents, chosen["percent"]) * settings.stride_s
    if settings.stride_s and not settings.rate_hz and not contents.rate_hz:
        contents.note(f"The {rows} rows are taken for 0 to 100 % of a stride.")
        return np.linspace(0, settings.stride_s, rows)
    rate = settings.rate_hz or contents.rate_hz
    if rate is None:
        raise contents.error(
            "there is no column of time, and the file does not state its rate. Give it, as with"
            f" {option('rate_hz=100')}, or name the column with {option('columns.time=NAME')}."
        )
    if contents.rate_hz and rate != contents.rate_hz:
        contents.events = [GaitEvent(t * contents.rate_hz / rate, e) for t, e in contents.events]
    if "frame" in chosen:
        frames = _filled(contents, contents.columns.numbers(chosen["frame"]))
    elif "time" in chosen and _counts_frames(contents, chosen["time"]):
        frames = contents.columns.numbers(chosen["time"])
    else:
        contents.note(f"Each row is one sample at {rate:g} Hz. Empty rows do not count.")
        return _first_stamp(contents, chosen, settings, rows / rate) + np.arange(rows) / rate
    contents.note(f"Time is counted in frames at {rate:g} Hz.")
    if contents.first_frame is not None:
        return (frames - contents.first_frame) / rate
    times = (frames - frames.min()) / rate
    return _first_stamp(contents, chosen, settings, times.max()) + times


def _counts_frames(contents: Contents, name: str) -> bool:
    with contextlib.suppress(InputError):
        steps = np.diff(contents.columns.numbers(name))
        return bool(len(steps) and np.median(steps) == 1 and (steps >= 1).all())
    return False


def _first_stamp(
    contents: Contents, chosen: Mapping[str, str], settings: ReadSettings, duration: float
) -> float:
    """Stamps that roughly fit a given rate still say when the recording began, for its events."""
    with contextlib.suppress(InputError, KeyError):
        stamps = _stamps(contents, chosen["time"], settings.time_unit)
        if len(stamps) and abs(np.ptp(stamps) - duration) <= duration / 2:
            return float(stamps[0])
    return 0.0


def in_seconds(contents: Contents, name: str, unit: str) -> Vector:
    """A column of times in `unit`, converted to seconds."""
    if unit not in _SECONDS:
        raise contents.error(
            f"{name} is in {unit[:20]!r}, not in s or ms. For a recording, give"
            f" {option('time_unit=s')}, or for frames their rate with {option('rate_hz=100')}."
        )
    return _filled(contents, contents.columns.numbers(name)) * _SECONDS[unit]


def _stamps(contents: Contents, name: str, unit: str | None) -> Vector:
    """Without a stated unit, the size of the steps tells s from ms."""
    columns = contents.columns
    rate_hz = contents.rate_hz
    cells = columns.cells(name)
    if cells and ":" in cells[0]:
        times = clock_times(contents, cells)
        contents.time_of_day_s = float(times[0])
        contents.note(f"Clock times are counted in seconds from the first, {cells[0]}.")
        return (times - times[0]).round(6)
    unit = unit or columns.units[name] or (clock_name(name) or ("", ""))[1]
    times = in_seconds(contents, name, unit or "s")
    if unit or not len(times):
        return times
    steps = np.abs(np.diff(times))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    if step < 0.5:
        return times
    for unit, size in (("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)):
        # A device's own count can be as large, so the steps must fit too.
        if _SINCE_1970_S[0] < times[0] * size < _SINCE_1970_S[1] and 1e-4 < step * size < 0.2:
            contents.note(f"{name} is taken for {unit} since 1970.")
            return times * size
    if not (abs(step * rate_hz / 1000 - 1) <= 0.1 if rate_hz else 1.5 < step <= 100):
        raise contents.error(
            f"{name} rises by {step:g} a row, which could be frames, milliseconds or less. Say"
            f" which, as with {option('rate_hz=100')} or {option('time_unit=ms')} (or us, ns).",
            1,
        )
    contents.note(f"{name} rises by {step:g} a row, and is taken for milliseconds.")
    return times / 1000


def _filled(contents: Contents, times: Vector) -> Vector:
    if np.isnan(times).any():
        row = int(np.isnan(times).argmax())
        raise contents.error("the row has no time. Fill it in, or remove the row.", row)
    return times


def _of_stride(contents: Contents, name: str) -> Vector:
    fractions = _filled(contents, contents.columns.numbers(name))
    fractions = fractions / 100 if fractions.max() > 1.5 else fractions
    if not 0.9 <= np.ptp(fractions) <= 1.0001:
        raise contents.error(f"{name} covers {np.ptp(fractions):.0%} of a stride, not the whole.")
    return fractions


def clock_times(contents: Contents, cells: list[str]) -> Vector:
    """Seconds since midnight. Only the time of day counts, so a date may have any form."""
    times = np.zeros(len(cells))
    days = 0
    date = None
    for row, cell in enumerate(cells):
        if not (found := _OF_DAY.fullmatch(cell)):
            raise contents.error(f"time is {cell[:40]!r}. Write it as 14:03:07.250.", row)
        hours = int(found[2] or 0)
        seconds = float(found[4].replace(",", "."))
        if found[5]:
            hours = hours % 12 + 12 * (found[5].upper() == "PM")
        times[row] = days * DAY_S + hours * 3600 + int(found[3]) * 60 + seconds
        if row and times[row] < times[row - 1] - DAY_S / 2:
            days = days + 1
            times[row] = times[row] + DAY_S
        elif row and found[1] != date:
            raise contents.error("the date changes here. Split the file.", row)
        date = found[1]
    return times
