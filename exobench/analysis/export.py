"""A run as a plain table, a MATLAB file or an OpenSim motion. docs/files.md lists the columns."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exobench.analysis.reader import BLOCK, RunReader, blocks, open_run
from exobench.errors import InputError, suggestion
from exobench.files.limits import LARGEST_FILE_BYTES
from exobench.files.output import check_writable, drafting, replacing
from exobench.signals import JOINTS, Vector

_ANGLES = {"wearer": "human/angle", "exoskeleton": "exo/angle", "reference": "reference/angle"}
_BY_JOINT = {
    "wearer_angle": ("human/angle", "deg"),
    "exo_angle": ("exo/angle", "deg"),
    "reference_angle": ("reference/angle", "deg"),
    "forecast_angle": ("forecast/angle", "deg"),
    "wearer_velocity": ("human/velocity", "deg/s"),
    "exo_velocity": ("exo/velocity", "deg/s"),
    "strap_torque": ("straps/torque", "N*m"),
    "cuff_force": ("straps/force", "N"),
    "command_torque": ("command/torque", "N*m"),
    "drive_torque": ("exo/torque", "N*m"),
    "wearer_torque": ("human/torque", "N*m"),
}
_COORDINATES = {"hip": "hip_flexion", "knee": "knee_angle", "ankle": "ankle_angle"}
_MODELS = {"positive": "Rajagopal's model", "negative": "gait2392"}


class Export(NamedTuple):
    """What was written."""

    file: Path
    rows: int
    rate_hz: float
    units: dict[str, str]
    """By column, in the file's order."""
    notes: tuple[str, ...]
    """Whose angles they are, their signs, and whether the run was cut short."""


class _Column(NamedTuple):
    dataset: str
    place: int
    unit: str
    sign: int = 1


def export(
    run: str | Path,
    out: str | Path,
    *,
    angles: str = "wearer",
    rate_hz: float | None = None,
    knee_sign: str = "positive",
    overwrite: bool = False,
) -> Export:
    """Write a run, given its folder or run.h5, to a .csv, .mat or .mot file.

    `angles` says whose go under the plain joint names: "wearer", "exoskeleton" or "reference".
    A `rate_hz` below the physics rate keeps every nth row, unfiltered. `knee_sign` is that of
    flexion in a .mot: "positive" for Rajagopal's model, "negative" for gait2392.
    """
    path = Path(out)
    kind = path.suffix.lower()
    _check_options(path, angles, knee_sign, overwrite)
    with open_run(run) as reader:
        step = _step(reader, rate_hz)
        joints = _joint_columns(reader, angles)
        columns = {"time": _Column("time", 0, "s")}
        if kind == ".mot":
            columns |= _coordinates(joints, knee_sign)
        else:
            columns |= joints | _signal_columns(reader, angles)
    if not reader.rows:
        raise InputError(f"{reader.path} holds no rows: the run stopped before it wrote any.")
    notes = [f"The joint angles are those of the {angles}, in degrees."]
    if kind == ".mot":
        notes.append(f"Knee flexion is {knee_sign}, as in {_MODELS[knee_sign]}.")
    else:
        notes.append("Flexion and dorsiflexion are positive.")
    if reader.status != "complete":
        cause = "diverged" if reader.status == "diverged" else "was cut short"
        notes.append(f"The run {cause} at {reader.end:g} s.")
    units = {name: column.unit for name, column in columns.items()}
    done = Export(path, math.ceil(reader.rows / step), reader.rate / step, units, tuple(notes))
    check_writable(path, overwrite, kind)
    _WRITERS[kind](done, _values(reader.path, columns, step))
    return done


def _check_options(path: Path, angles: str, knee_sign: str, overwrite: bool) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the name of an export must end in .csv, .mat or .mot.")
    for option, value, known in (("angles", angles, _ANGLES), ("knee-sign", knee_sign, _MODELS)):
        if value not in known:
            raise InputError(f"--{option} is {value!r}. {suggestion(value, known)}")
    if knee_sign != "positive" and path.suffix.lower() != ".mot":
        raise InputError("--knee-sign is for a .mot file. In the others, flexion is positive.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or add --overwrite.")


def _step(run: RunReader, rate_hz: float | None) -> int:
    if rate_hz is None:
        return 1
    if not 0.001 <= rate_hz <= run.rate:
        raise InputError(
            f"--rate-hz is {rate_hz:g}, but it lies from 0.001 to the run's {run.rate}."
        )
    step = run.rate / rate_hz
    if not math.isclose(step, round(step), rel_tol=1e-5):
        raise InputError(
            f"--rate-hz is {rate_hz:g}, which does not divide the run's {run.rate} Hz. The nearest"
            f" that do are {run.rate / math.ceil(step):g} and {run.rate / math.floor(step):g}."
        )
    return round(step)


def _joint_columns(run: RunReader, angles: str) -> dict[str, _Column]:
    """The wearer has joints that the plant lacks."""
    sources = [("human/pose", run.column_names("human/pose"))] if angles == "wearer" else []
    found = {
        joint: _Column(dataset, place, "deg")
        for dataset, joints in (*sources, (_ANGLES[angles], run.joints))
        for place, joint in enumerate(joints)
    }
    if unknown := found.keys() - set(JOINTS):
        raise ValueError(f"it has the unknown joint {min(unknown)!r}")
    return {joint: found[joint] for joint in JOINTS if joint in found}


def _coordinates(joints: dict[str, _Column], knee_sign: str) -> dict[str, _Column]:
    return {
        _COORDINATES[joint[:-2]] + joint[-2:]: column._replace(
            sign=-1 if joint.startswith("knee") and knee_sign == "negative" else 1
        )
        for joint, column in joints.items()
    }


def _signal_columns(run: RunReader, angles: str) -> dict[str, _Column]:
    columns = {
        f"{signal}_{joint}": _Column(dataset, place, unit)
        for signal, (dataset, unit) in _BY_JOINT.items()
        if dataset != _ANGLES[angles] and run.has(dataset)
        for place, joint in enumerate(run.joints)
    }
    if run.has("belt/speed"):  # Without a treadmill, the ground force is a placeholder.
        columns |= {
            "ground_force_r": _Column("ground/force", 0, "N"),
            "ground_force_l": _Column("ground/force", 1, "N"),
            "belt_speed": _Column("belt/speed", 0, "m/s"),
        }
    columns["authority"] = _Column("safety/authority", 0, "1")
    return columns | {f"{link}_age": _Column(f"links/{link}/age", 0, "s") for link in run.links}


def _values(path: Path, columns: dict[str, _Column], step: int) -> Iterator[Vector]:
    """Blocks of rows. The run is opened in here so that a full disk is not blamed on it."""
    datasets = {column.dataset for column in columns.values()}
    scales = [c.sign * (math.degrees(1) if "deg" in c.unit else 1) for c in columns.values()]
    with open_run(path) as run:
        for rows in blocks(0, run.rows, BLOCK * step):
            read = {name: run.read(name, slice(rows.start, rows.stop, step)) for name in datasets}
            tables = {name: values.reshape(len(values), -1) for name, values in read.items()}
            yield (
                np.column_stack([tables[c.dataset][:, c.place] for c in columns.values()]) * scales
            )


def _lines(block: Vector, separator: str, missing: str) -> str:
    line = separator.join(["%.12g", *["%.9g"] * (block.shape[1] - 1)]) + "\n"
    return "".join(line % tuple(row) for row in block.tolist()).replace("nan", missing)


def _write_csv(done: Export, values: Iterator[Vector]) -> None:
    plain = ("time", *JOINTS)
    names = (name if name in plain else f"{name} ({unit})" for name, unit in done.units.items())
    with replacing(done.file) as file:
        file.write(",".join(names) + "\n")
        file.writelines(_lines(block, ",", "") for block in values)


def _write_mot(done: Export, values: Iterator[Vector]) -> None:
    sizes = f"nRows={done.rows}", f"nColumns={len(done.units)}"
    header = "Coordinates", "version=1", *sizes, "inDegrees=yes", "", *done.notes, "", "endheader"
    with replacing(done.file) as file:
        file.write("\n".join([*header, "\t".join(done.units)]) + "\n")
        file.writelines(_lines(block, "\t", "NaN") for block in values)


def _write_mat(done: Export, values: Iterator[Vector]) -> None:
    from scipy.io import savemat

    if 8 * done.rows * len(done.units) > LARGEST_FILE_BYTES:
        raise InputError(
            f"{done.file} would take more than {LARGEST_FILE_BYTES // 2**30} GiB."
            " Lower --rate-hz, or export to .csv."
        )
    table = np.empty((len(done.units), done.rows))
    row = 0
    for block in values:
        table[:, row : row + len(block)] = block.T
        row += len(block)
    about = {"units": done.units, "notes": " ".join(done.notes)}
    with drafting(done.file) as draft, draft.open("wb") as file:
        savemat(file, dict(zip(done.units, table, strict=True)) | about, oned_as="column")


_WRITERS = {".csv": _write_csv, ".mat": _write_mat, ".mot": _write_mot}
