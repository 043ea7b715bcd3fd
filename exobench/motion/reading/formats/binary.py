"""C3D, Excel, MATLAB and NumPy files, from the arrays that `decode.py` finds in them."""

import io
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exobench.errors import InputError, not_installed, suggestion
from exobench.motion.reading.contents import Arrays, Contents
from exobench.motion.reading.formats import table, text
from exobench.motion.reading.names import gait_event, joint_name
from exobench.motion.reading.settings import ReadSettings, option
from exobench.motion.recording import Origin
from exobench.motion.sheet import heading
from exobench.signals import JOINTS

_PATIENCE_S = 20
_BYTES_A_SECOND = 200_000
_MOST_COLUMNS = 2000
_HEAD_LETTERS = 2000
_HEAD_ROWS = 2000
_OTHER_SHEET = re.compile("xzy|moment|torque|power|veloc|accel|marker", re.I)
_RATE = re.compile(r"(.*\.)?(fs|(sampl(e|ing)|frame)?_?(rate|freq(uency)?)(_?hz)?)", re.I)


def read_c3d(path: Path) -> Contents:
    """The points of a C3D file as columns, with its gait events."""
    if find_spec("ezc3d") is None:
        raise not_installed("ezc3d", f"Reading {path}")
    found = _decoded(path, "C3D")
    (rate, first) = found["clock"]
    points = found["points"]
    unit = {key: "".join(found[key][:1]).strip() for key in ("UNITS", "ANGLE_UNITS")}
    others = {label for key in ("FORCES", "MOMENTS", "POWERS") for label in found[key]}
    columns = {"frame": first + np.arange(points.shape[2])}
    for label, point in zip(found["labels"], points.transpose(1, 0, 2), strict=False):
        own = "N" if "GroundReactionForce" in label else "other" * (label in others)
        if label in found["ANGLES"] or "angle" in label.lower():
            own = unit["ANGLE_UNITS"]
        else:
            own = own or unit["UNITS"] or "mm"
        # Some writers mark a missing point by zeros.
        for axis, values in zip("xyz", np.where(point.any(axis=0), point, np.nan), strict=True):
            columns[f"{label} {axis} ({own})"] = values
    contents = Contents(Arrays(path, columns), Origin("C3D"), first_frame=0, has_channels=False)
    contents.rate_hz = table.number(f"{rate:.7g}")
    contents.mass_kg = next((float(mass) for mass in found["mass"] if 10 <= mass <= 250), None)
    sides = [*found["CONTEXTS"], *[""] * len(found["LABELS"])]
    for time, side, label in zip([60, 1] @ found["TIMES"], sides, found["LABELS"], strict=False):
        if event := gait_event(round(float(time), 5), side, label):
            contents.events.append(event)
    return contents


def read_workbook(path: Path, settings: ReadSettings) -> Contents:
    """The table on the chosen sheet of a workbook, or on the only one that has joints."""
    sheets = {name: each.tobytes().decode() for name, each in _decoded(path, "Excel").items()}
    wanted = settings.sheet
    if wanted is None:
        wanted = _sheet_with_joints(path, sheets, settings)
    elif str(wanted) not in sheets and wanted in range(1, len(sheets) + 1):
        wanted = list(sheets)[int(wanted) - 1]
    if str(wanted) not in sheets:
        raise InputError(f"{path} has no sheet {wanted}. {suggestion(str(wanted), sheets)}")
    contents = text.read(path, sheets[str(wanted)], f"Excel, sheet {wanted}")
    # Xsens MVN states the rate on a sheet of general information.
    heads = "\n".join(each[:_HEAD_LETTERS] for each in sheets.values())
    contents.rate_hz = contents.rate_hz or table.stated_rate(heads)
    return contents


def read_arrays(path: Path, kind: str) -> Contents:
    """A vector is a column. Those of a matrix, whose longer side is time, are NAME:1, NAME:2…"""
    columns = {}
    rates = set()
    for name, array in _decoded(path, kind).items():
        if array.ndim == 0 and _RATE.fullmatch(name):
            rates.add(table.number(f"{array:.9g}"))
        elif array.ndim == 1:
            columns[name or ":1"] = array
        elif array.ndim == 2 and min(array.shape) <= _MOST_COLUMNS:
            matrix = array.T if len(array) >= array.shape[1] else array
            columns |= {f"{name}:{number}": each for number, each in enumerate(matrix, 1)}
    rate = rates.pop() if len(rates) == 1 else None
    return Contents(Arrays(path, columns), Origin(kind), rate, title=path.stem)


def _sheet_with_joints(path: Path, sheets: dict[str, str], settings: ReadSettings) -> str:
    filled = [name for name, each in sheets.items() if each.strip()]
    if len(filled) == 1:
        return filled[0]
    found = [name for name in filled if _has_joints(path, sheets[name], settings)]
    # MVN repeats the angles in another order of rotations, and labs add sheets of moments.
    found = [name for name in found if not _OTHER_SHEET.search(name)] or found
    if len(found) == 1:
        return found[0]
    if not found and filled and settings.columns:  # They may be given by number.
        return filled[0]
    raise InputError(
        f"{path} has joints on {len(found) or 'none of its'} sheets: {', '.join(found or sheets)}."
        f" Choose one with {option('sheet=NAME')}."
    )


def _has_joints(path: Path, sheet: str, settings: ReadSettings) -> bool:
    """Whether it has numbers under a joint's name, or under one that the user gave a joint."""
    given = {heading(str(name))[0] for key, name in settings.columns.items() if key in JOINTS}
    try:
        columns = text.read(path, "\n".join(sheet.split("\n", _HEAD_ROWS)[:_HEAD_ROWS])).columns
    except InputError:
        return False
    named = given & set(columns.names) or filter(joint_name, columns.names)
    return any(map(columns.is_numeric, named))


def _decoded(path: Path, kind: str) -> dict[str, NDArray[Any]]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("decode.py")), kind, str(path)]
    patience = _PATIENCE_S + path.stat().st_size / _BYTES_A_SECOND
    try:
        done = subprocess.run(command, capture_output=True, timeout=patience, check=False)
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
    except subprocess.TimeoutExpired:
        cause = f"Reading it did not end in {patience:.0f} s"
    else:
        if done.returncode == 0:
            names, *arrays = np.load(io.BytesIO(done.stdout), allow_pickle=False).values()
            return dict(zip(names.tolist(), arrays, strict=True))
    if "allow_pickle" in cause:
        raise InputError(f"{path} holds Python objects, which could run code. Save plain arrays.")
    raise InputError(f"{path} is damaged, or is no {kind} file. {cause or 'The reader crashed'}.")
