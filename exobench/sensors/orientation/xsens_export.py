"""Reads the text files that Xsens MT Manager and Movella DOT export, one for each sensor."""

import csv
import math
import re
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.files.text import read_text
from exobench.sensors.orientation.imu_log import ImuClock, ImuLog, as_readings, samples_on_clock
from exobench.signals import Vector

_GROUPS = {
    "accel": ("acc_x", "acc_y", "acc_z"),
    "gyro": ("gyr_x", "gyr_y", "gyr_z"),
    "quaternion": ("quat_q0", "quat_q1", "quat_q2", "quat_q3"),
    "matrix": tuple(f"mat[{row}][{column}]" for row in "123" for column in "123"),
    "euler": ("roll", "pitch", "yaw"),
    "counter": ("packetcounter",),
    "ticks": ("sampletimefine",),
}
_DOT_GROUPS = {
    "quaternion": ("quat_w", "quat_x", "quat_y", "quat_z"),
    "euler": ("euler_x", "euler_y", "euler_z"),
}
_DOT = re.compile(r"device ?tag|output ?rate|(xsens|movella) dot|quat[_ ]w|euler[_ ]x|dq_w", re.I)
_UNSYNCHRONISED = re.compile(r"sync ?status\W*(un|not|no\b|false)", re.I)
_RATE = re.compile(r"(?:update|sample|output) ?rate:[\s,;|\"]*(\d+(?:[.,]\d+)?)", re.I)
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null"}
_COUNTER_WRAP = 2**16
_TICKS_WRAP = 2**32
_MT_TICKS_HZ = 10_000
_DOT_TICKS_HZ = 1_000_000
_LONGEST_MT_STEP = 2000
"""In ticks, at the lowest rate of 5 Hz. A DOT at 120 Hz steps by 8333."""


def read_export(path: Path) -> ImuLog:
    """Read a sensor's text export, which must hold an orientation or the means to fuse one."""
    text = read_text(path)
    lines, groups = _columns(path, text.split("\n"))
    head = "\n".join(text.split("\n", lines[0])[: lines[0] - 1])
    with np.errstate(all="ignore"):
        quaternions = _quaternions(groups)
    if quaternions is None and not {"accel", "gyro"} <= set(groups):
        raise InputError(
            f"{path} has no orientation (Quat_q0, Quat_W, Mat[1][1], Roll or Euler_X), nor both"
            " Acc_X and Gyr_X with their other axes. Export it again with those."
        )
    counters = np.arange(len(lines), dtype=np.float64)
    if "counter" in groups:
        counters = _unwrapped(path, lines, "PacketCounter", groups["counter"], _COUNTER_WRAP)
    found = _RATE.search(head)
    rate = float(found[1].replace(",", ".")) if found else None
    is_dot = bool(_DOT.search(head))
    clock = None
    if "ticks" in groups:
        ticks = _filled(groups["ticks"], counters)
        ticks = _unwrapped(path, lines, "SampleTimeFine", ticks, _TICKS_WRAP)
        if (steps := np.diff(ticks)).any():
            is_dot = is_dot or bool(np.median(steps[steps > 0]) > _LONGEST_MT_STEP)
            ticks_hz = _DOT_TICKS_HZ if is_dot else _MT_TICKS_HZ
            clock = ImuClock(ticks[0] / ticks_hz, _TICKS_WRAP / ticks_hz, needed=is_dot)
            if is_dot:  # Its counter may not show a lost packet, and its stated rate may be old.
                counters, measured = samples_on_clock(ticks / ticks_hz)
                rate = rate if rate and math.isclose(rate, measured, rel_tol=0.01) else measured
            elif not rate and (counted := np.diff(counters) > 0).any() and steps[counted].any():
                rate = ticks_hz * float(np.diff(counters)[counted].sum() / steps[counted].sum())
    if clock and _UNSYNCHRONISED.search(head):
        clock = clock._replace(shared=False)
    gyro = groups.get("gyro")
    if gyro is not None and is_dot:
        gyro = np.radians(gyro)
    elif gyro is not None and np.nanpercentile(np.abs(gyro), 99) > 35:
        raise InputError(f"{path}: Gyr_X, Gyr_Y and Gyr_Z look like deg/s. Export them in rad/s.")
    readings = as_readings(groups.get("accel"), gyro, quaternions)
    return ImuLog(str(path), counters, readings, rate, clock)


def _filled(ticks: Vector, counters: Vector) -> Vector:
    """MT Manager leaves the time out of some rows."""
    known = np.isfinite(ticks[:, 0])
    if known.all():
        return ticks
    whole = np.unwrap(ticks[known, 0], period=_TICKS_WRAP)
    slope = (whole[-1] - whole[0]) / (np.ptp(counters[known]) or 1)
    beyond = counters - counters.clip(*counters[known][[0, -1]])
    return (np.interp(counters, counters[known], whole) + slope * beyond)[:, None]


def _unwrapped(path: Path, lines: list[int], name: str, column: Vector, wrap: int) -> Vector:
    stated = column[:, 0]
    steps = np.diff(stated, prepend=stated[0]) % wrap
    if (bad := ~(steps < wrap / 2)).any():
        raise InputError(
            f"{path}, line {lines[bad.argmax()]}: {name} is empty or runs backwards."
            " Keep the rows as they were exported."
        )
    unwrapped: Vector = stated[0] + np.cumsum(steps)
    return unwrapped


def _columns(path: Path, lines: list[str]) -> tuple[list[int], dict[str, Vector]]:
    """Each row's line, and the groups of columns that hold anything."""
    names = "|".join(re.escape(group[0]) for group in (*_GROUPS.values(), *_DOT_GROUPS.values()))
    names = names.replace("_", "[_ ]")
    pattern = re.compile(rf"(?:^|[\t,;| ])\"?(?:{names})\"? *?([\t,;|]| (?=\w))", re.I)
    for start, line in enumerate(lines):
        if not line.lstrip('" ').startswith("//") and (found := pattern.search(line)):
            lines = lines[start:]
            break
    else:
        raise InputError(
            f"{path} is not an Xsens text export, nor a Movella DOT's: no line names columns such"
            " as PacketCounter, Acc_X or Quat_q0."
        )
    try:
        reader = csv.reader(lines, delimiter=found[1], skipinitialspace=True)
        header, *body = ([cell.strip().lower() for cell in row] for row in reader)
    except csv.Error:
        raise InputError(f"{path}: a quotation mark is never closed. Remove it.") from None
    rows = {
        number: row
        for number, row in enumerate(body, start + 2)
        if any(row) and row != header and not row[0].startswith(("//", "#", "```"))
    }
    if not any(re.match(r"[-+−]?[.,]?\d", cell) for cell in rows.get(start + 2, "0")):
        del rows[start + 2]  # A row of units.
    header = [re.sub("[_ ]", "", name) for name in header]
    if not rows:
        raise InputError(f"{path} has no rows below its header.")
    width = max(index for index, name in enumerate(header) if name) + 1
    for number, row in rows.items():
        if len(row) < width or any(row[width:]):
            raise InputError(
                f"{path}, line {number}: the row has {len(row)} cells, but the header has {width}."
                " Complete or remove it."
            )
    groups = {}
    for group, wanted in (*_GROUPS.items(), *_DOT_GROUPS.items()):
        wanted = tuple(name.replace("_", "") for name in wanted)
        if set(wanted) <= set(header):
            columns = [header.index(name) for name in wanted]
            values = np.array([[_number(path, n, r[c]) for c in columns] for n, r in rows.items()])
            if np.isfinite(values).all(axis=1).any():
                groups[group] = values
    return list(rows), groups


def _number(path: Path, line: int, cell: str) -> float:
    try:
        value = math.nan if cell in _MISSING else float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.inf
    if abs(value) > 1e15:
        raise InputError(f"{path}, line {line}: {cell[:40]!r} is not a plain number.")
    return value


def _quaternions(groups: dict[str, Vector]) -> Vector | None:
    from scipy.spatial.transform import Rotation

    if "quaternion" in groups:
        return groups["quaternion"]
    if "matrix" in groups:
        matrices = groups["matrix"].reshape(-1, 3, 3)
        valid = np.abs(np.linalg.det(np.nan_to_num(matrices)) - 1) < 0.1
        valid &= np.isfinite(matrices).all(axis=(1, 2))
        turns = Rotation.from_matrix(np.where(valid[:, None, None], matrices, np.eye(3)))
    elif "euler" in groups:
        valid = np.isfinite(groups["euler"]).all(axis=1)
        turns = Rotation.from_euler("xyz", np.nan_to_num(groups["euler"]), degrees=True)
    else:
        return None
    return np.where(valid[:, None], turns.as_quat()[:, [3, 0, 1, 2]], np.nan)
