"""Reads the plain table: `time` in seconds, joints in degrees, and any other signals."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.motion.datalog import is_datalog, read_datalog
from exobench.motion.recording import Recording
from exobench.motion.sheet import Sheet
from exobench.signals import JOINTS, Episode, GaitEvent, Vector

_LONGEST_GAP_S = 0.25
_SECONDS = dict.fromkeys(("", "s", "sec", "second", "seconds"), 1.0) | {"ms": 1e-3}
_DEGREES = dict.fromkeys(("", "deg", "degree", "degrees", "°"), 1.0) | dict.fromkeys(
    ("rad", "radian", "radians"), 180 / np.pi
)
_SIDES = {"r": "r", "right": "r", "l": "l", "left": "l"}
_EVENTS = {"hs": "ic", "ic": "ic", "to": "to"}
_FLAGS = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("", "0", "false", "no"), False)


def read_table(path: str | Path) -> Recording:
    """The recording in a plain table, with `NAME.events.csv` and `NAME.segments.csv` if any."""
    if is_datalog(Path(path)):
        return read_datalog(Path(path))
    sheet = Sheet(Path(path))
    joints = [name for name in JOINTS if name in sheet.names]
    if not joints:
        raise sheet.error(
            sheet.header_line,
            f"there is no joint among the columns {', '.join(sheet.names)[:200]}."
            f" Name the joints {', '.join(JOINTS)}.",
        )
    if len(sheet.lines) < 2:
        raise sheet.error(sheet.header_line, "a recording needs at least two rows below this.")
    times = _times(sheet)
    _check_steps(sheet, times)
    angles = {joint: _in_unit(sheet, joint, _DEGREES) for joint in joints}
    for joint, degrees in angles.items():
        _check_joint(sheet, joint, times, degrees)
    _check_not_radians(sheet, angles)
    columns = {joint: np.radians(degrees) for joint, degrees in angles.items()}
    for name in sheet.names:
        if name != "time" and name not in joints and sheet.is_numeric(name):
            columns[name] = sheet.numbers(name)
    events = sheet.path.with_suffix(".events.csv")
    segments = sheet.path.with_suffix(".segments.csv")
    return Recording(
        times,
        columns,
        _read_events(events) if events.exists() else (),
        _read_segments(segments) if segments.exists() else (),
    )


def _read_segments(path: Path) -> list[Episode]:
    """Each row begins a segment that lasts until the next row. One without a label is a gap."""
    sheet = Sheet(path)
    if not {"label", "irregular"} <= set(sheet.names):
        raise sheet.error(sheet.header_line, "the columns must be time, label and irregular.")
    times = [*_times(sheet).tolist(), np.inf]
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


def _in_unit(sheet: Sheet, name: str, factors: Mapping[str, float]) -> Vector:
    unit = sheet.units[name]
    if unit not in factors:
        known = ", ".join(filter(None, factors))
        raise sheet.error(sheet.header_line, f"{name} is in {unit!r}. Use one of: {known}.")
    return sheet.numbers(name) * factors[unit]


def _times(sheet: Sheet) -> Vector:
    times = _in_unit(sheet, "time", _SECONDS)
    if np.isnan(times).any():
        line = sheet.lines[np.isnan(times).argmax()]
        raise sheet.error(line, "the row has no time. Fill it in, or remove the row.")
    return times


def _check_steps(sheet: Sheet, times: Vector) -> None:
    steps = np.diff(times)
    if (backward := steps < 1e-8).any():
        row = backward.argmax() + 1
        raise sheet.error(
            sheet.lines[row],
            f"time is {times[row]:.15g} after {times[row - 1]:.15g}, but it must rise. Sort the"
            " rows, remove repeated ones, or save time with more decimals.",
        )
    if not sheet.units["time"] and np.median(steps) >= 0.5:
        raise sheet.error(
            sheet.lines[1],
            f"time rises by {np.median(steps):g} a row, which looks like milliseconds or frames."
            " Give it in seconds, or name the column time (ms).",
        )


def _check_joint(sheet: Sheet, joint: str, times: Vector, degrees: Vector) -> None:
    for end in (0, -1):
        if np.isnan(degrees[end]):
            raise sheet.error(
                sheet.lines[end],
                f"{joint} is empty, but the first and last rows must hold every joint. Remove the"
                " incomplete rows at the ends, or the column.",
            )
    present = ~np.isnan(degrees)
    lines, degrees, gaps = sheet.lines[present], degrees[present], np.diff(times[present])
    if (long := gaps > _LONGEST_GAP_S + 1e-9).any():
        raise sheet.error(
            lines[long.argmax() + 1],
            f"{joint} has a gap of {gaps[long][0]:.3g} s before this row, and at most"
            f" {_LONGEST_GAP_S} s is interpolated. Split the file there.",
        )
    row = np.abs(degrees).argmax()
    if abs(degrees[row]) > 180:
        raise sheet.error(
            lines[row],
            f"{joint} is {degrees[row]:g}°, which no joint reaches. Give degrees from upright"
            " standing, and leave a missing value empty.",
        )
    if joint.startswith("knee") and degrees[row] < -20:
        raise sheet.error(
            lines[row],
            f"{joint} is {degrees[row]:g}°, which bends the knee backwards. Flexion is positive:"
            " change the column's sign.",
        )


def _check_not_radians(sheet: Sheet, angles: Mapping[str, Vector]) -> None:
    unstated = [degrees for joint, degrees in angles.items() if not sheet.units[joint]]
    if unstated and 0 < (largest := np.nanmax(np.abs(unstated))) < np.pi:
        raise sheet.error(
            sheet.header_line,
            f"no angle exceeds {largest:.3g}, which looks like radians. Give degrees, or state"
            " the unit in each heading, as in knee_r (rad) or knee_r (deg).",
        )


def _read_events(path: Path) -> list[GaitEvent]:
    sheet = Sheet(path)
    if not {"side", "event"} <= set(sheet.names):
        raise InputError(f"{path} needs the columns time, side and event.")
    events = []
    rows = zip(sheet.lines, _times(sheet), sheet.cells("side"), sheet.cells("event"), strict=True)
    for line, time, side, event in rows:
        if side.lower() not in _SIDES or event.lower() not in _EVENTS:
            raise sheet.error(
                line, f"side is {side!r} and event is {event!r}. Write r or l, and hs, ic or to."
            )
        events.append(GaitEvent(time, f"{_EVENTS[event.lower()]}_{_SIDES[side.lower()]}"))
    return events
