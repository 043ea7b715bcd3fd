"""Reads the text files that Xsens MT Manager exports, one for each sensor."""

import csv
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from exobench.devices.wire import Reading
from exobench.errors import InputError
from exobench.files.text import read_text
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
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null"}
_COUNTER_WRAP = 2**16
_TICKS_HZ = 10_000


class XsensExport(NamedTuple):
    """The readings in one sensor's Xsens text export."""

    counters: Vector
    """Each row's packet number, unwrapped."""
    readings: list[Reading]
    rate_hz: float | None
    """None if the file does not tell."""


def read_export(path: Path) -> XsensExport:
    """Read an Xsens text export, which must hold an orientation or the means to fuse one."""
    text = read_text(path)
    lines, groups = _columns(path, text.split("\n"))
    quaternions = _quaternions(groups)
    if quaternions is None and not {"accel", "gyro"} <= set(groups):
        raise InputError(
            f"{path} has no orientation (Quat_q0, Mat[1][1] or Roll), nor both Acc_X and Gyr_X"
            " with their other axes. Export it again with those."
        )
    if "gyro" in groups and np.nanpercentile(np.abs(groups["gyro"]), 99) > 35:
        raise InputError(f"{path}: Gyr_X, Gyr_Y and Gyr_Z look like deg/s. Export them in rad/s.")
    counters = np.arange(len(lines), dtype=np.float64)
    if "counter" in groups:
        stated = groups["counter"][:, 0]
        steps = np.diff(stated, prepend=stated[0]) % _COUNTER_WRAP
        if (bad := ~(steps < _COUNTER_WRAP / 2)).any():
            raise InputError(
                f"{path}, line {lines[bad.argmax()]}: PacketCounter is empty or runs backwards."
                " Keep the rows as they were exported."
            )
        counters = stated[0] + np.cumsum(steps)
    rate = None
    if found := re.search(r"(?:update|sample) rate:\s*(\d+(?:[.,]\d+)?)", text, re.I):
        rate = float(found[1].replace(",", "."))
    elif "ticks" in groups:
        ticks = np.diff(groups["ticks"][:, 0])
        packets = np.diff(counters)
        if (usable := (ticks > 0) & (packets > 0)).any():
            rate = _TICKS_HZ * float(packets[usable].sum() / ticks[usable].sum())
    parts = [_rows(v, len(lines)) for v in (groups.get("accel"), groups.get("gyro"), quaternions)]
    readings = [Reading(accel=a, gyro=g, quaternion=q) for a, g, q in zip(*parts, strict=True)]
    return XsensExport(counters, readings, rate)


def _columns(path: Path, lines: list[str]) -> tuple[list[int], dict[str, Vector]]:
    """Each row's line, and the groups of columns that hold anything."""
    names = "|".join(re.escape(group[0]) for group in _GROUPS.values())
    pattern = re.compile(rf"(?:^|[\t,;| ])\"?(?:{names})\"? *?([\t,;|]| (?=\w))", re.I)
    for start, line in enumerate(lines):
        if not line.lstrip('" ').startswith("//") and (found := pattern.search(line)):
            lines = lines[start:]
            break
    else:
        raise InputError(
            f"{path} is not an Xsens text export: no line names columns such as PacketCounter,"
            " Acc_X or Quat_q0."
        )
    try:
        reader = csv.reader(lines, delimiter=found[1], skipinitialspace=True)
        header, *body = ([cell.strip().lower() for cell in row] for row in reader)
    except csv.Error:
        raise InputError(f"{path}: a quotation mark is never closed. Remove it.") from None
    rows = {
        number: row
        for number, row in enumerate(body, start + 2)
        if any(row) and row != header and not row[0].startswith(("//", "#"))
    }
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
    for group, wanted in _GROUPS.items():
        if set(wanted) <= set(header):
            columns = [header.index(name) for name in wanted]
            values = np.array([[_number(path, n, r[c]) for c in columns] for n, r in rows.items()])
            if np.isfinite(values).all(axis=1).any():
                groups[group] = values
    return list(rows), groups


def _number(path: Path, line: int, cell: str) -> float:
    try:
        return math.nan if cell in _MISSING else float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{path}, line {line}: {cell[:40]!r} is not a plain number.") from None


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


def _rows(values: Vector | None, count: int) -> list[Any]:
    if values is None:
        return [None] * count
    return [tuple(row) if math.isfinite(sum(row)) else None for row in values.tolist()]
