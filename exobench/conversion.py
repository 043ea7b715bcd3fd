"""Any recording, or a set of IMU exports, as a plain table."""

import csv
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from exobench.errors import InputError, suggestion
from exobench.files.bag import IMU, JOINT_STATE, Bag, is_bag
from exobench.files.output import replacing_table
from exobench.files.text import csv_text
from exobench.motion.reading import read_recording
from exobench.motion.reading.formats import file_of
from exobench.motion.reading.names import force_side, joint_name
from exobench.sensors.orientation.imu_bag import segment_topics
from exobench.sensors.orientation.imu_log import Alignment
from exobench.sensors.orientation.offline import angles_from_exports
from exobench.signals import JOINTS, Vector
from exobench.study.series import read_settings

_Rows = list[list[object]]
_BESIDE = (".events.csv", ".segments.csv")
_ORIENTATIONS = ("device", "host")


class Conversion(NamedTuple):
    """The table that was written."""

    path: Path
    rows: int
    columns: tuple[str, ...]
    """Those after `time`."""
    notes: tuple[str, ...]
    """What to know before trusting angles that were worked out from IMUs."""


def convert(
    source: str | Path | Mapping[str, str | Path],
    out: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    orientation: Literal["device", "host"] = "device",
    rate_hz: float | None = None,
    align: Alignment = "auto",
) -> Conversion:
    """Write a recording as a plain CSV table, with its events and segments in files beside it.

    `source` is a file, or an IMU's export for each segment, as in {"thigh_l": "thigh.txt"} or
    {"thigh_l": "walk.bag:/imu/thigh"}. `align` says what puts the IMUs on one time axis.
    `overrides` takes the keys of `human.read`. With `orientation="host"`, the exports' gyro and
    accelerometer are fused here. `rate_hz` is the rate of files that do not state theirs.
    """
    out = Path(out)
    files: dict[str, Path] = {}
    sources: list[Path] = []
    if isinstance(source, Mapping):
        files = {segment: Path(path) for segment, path in source.items()}
        if not files:
            raise InputError("Give each segment an IMU export of its own.")
    else:
        sources = [Path(source)]
        files = {} if overrides else _imus_of_bag(file_of(source))
    if align not in get_args(Alignment):
        hint = suggestion(align, get_args(Alignment))
        raise InputError(f"There is no alignment {align!r}. {hint}")
    if orientation not in _ORIENTATIONS:
        hint = suggestion(orientation, _ORIENTATIONS)
        raise InputError(f"There is no orientation {orientation!r}. {hint}")
    if out.exists() and any(p.exists() and out.samefile(p) for p in (*sources, *files.values())):
        raise InputError(f"{out} is also an input. Write to another file.")
    if out.suffix.lower() != ".csv":
        raise InputError(f"The plain table is CSV, so {out} must end in .csv.")
    if out.is_file() and not _may_be_ours(out):
        raise InputError(f"{out} exists, and is no plain table. Write to another file.")
    companions: dict[str, _Rows] = {}
    kept: set[str] = set()
    notes: list[str] = []
    changes = dict(overrides or {})
    if files and changes:
        raise InputError("--set goes with FILE, not with --imu.")
    if files:
        times, columns, notes = angles_from_exports(files, orientation, rate_hz, align)
    elif orientation == "host" or align != "auto":
        raise InputError("--orientation goes with --imu, and so does --align.")
    else:
        changes |= {} if rate_hz is None else {"human.read.rate_hz": rate_hz}
        times, columns, companions, kept = _table(sources[0], out, changes)
    for suffix in sorted({*_BESIDE} - companions.keys() - kept):
        if (stale := out.with_suffix(suffix)).exists():
            raise InputError(
                f"{stale} would be read with the new table, but is not of this recording."
                " Remove it, or write to another file."
            )
    _write(out, times, columns)
    for suffix in companions.keys() - kept:
        _write_rows(out.with_suffix(suffix), companions[suffix])
    if files:
        notes.append(
            "Angles are changes from the first still second, which must be upright standing."
        )
        if "pelvis" not in files and any(name.startswith("hip") for name in columns):
            notes.append("With no pelvis sensor, the hip angle is the thigh against the vertical.")
    return Conversion(out, len(times), tuple(columns), tuple(notes))


def _imus_of_bag(path: Path) -> dict[str, Path]:
    """For a bag that has IMUs and no joints, each segment's topic. Else nothing."""
    bag = Bag(path) if is_bag(path) else None
    if bag is None or bag.topics(JOINT_STATE) or not bag.topics(IMU):
        return {}
    if not (topics := segment_topics(bag)):
        raise InputError(
            f"Say where each IMU of {path} sits, as in --imu thigh_r={path}:TOPIC. It has"
            f" {bag.listing()}."
        )
    return {segment: Path(f"{path}:{topic}") for segment, topic in topics.items()}


def _may_be_ours(path: Path) -> bool:
    """Unlike walk.csv from Nexus, which often lies beside walk.c3d."""
    with path.open("rb") as file:
        return file.read(5) in (b"", b"time,")


def _table(
    path: Path, out: Path, changes: Mapping[str, object]
) -> tuple[Vector, dict[str, Vector], dict[str, _Rows], set[str]]:
    """Times, columns with their gaps filled, the files beside them, and which of those to keep."""
    settings = read_settings(changes)
    recording = read_recording(path, settings)
    events = recording.events(0, math.inf)
    elapsed = recording.stamps - recording.stamps[0]
    # walk.c3d and walk.csv have the same files beside them, so they need the same clock.
    twins = file_of(path).with_suffix(".csv").resolve() == out.with_suffix(".csv").resolve()
    kept = {suffix for suffix in _BESIDE if twins and out.with_suffix(suffix).exists()}
    twins = twins and bool(events or kept)
    if twins and (settings.repeat or settings.start_s or settings.stop_s):
        raise InputError(
            f"The table would share its events and segments with all of {path}, as it has the"
            " same name. Choose another."
        )
    zero = float(recording.stamps[0]) * twins
    columns = {}
    for name, column in recording.columns.items():
        if name in JOINTS and (gaps := np.isnan(column)).any():
            column[gaps] = recording.kinematics(elapsed[gaps])[0][:, recording.joints.index(name)]
        # A column that was passed over must not be taken up when the table is read.
        passed_over = name not in (*JOINTS, "grf_r", "grf_l") and (
            ((joint := joint_name(name)) and not joint.loose) or force_side(name)
        )
        columns[f"{name}_unused" if passed_over else name] = column
    companions: dict[str, _Rows] = {}
    if events:
        rows: _Rows = [[round(zero + time, 9), name[-1], name[:2]] for time, name in events]
        companions[_BESIDE[0]] = [["time", "side", "event"], *rows]
    if recording.segments:
        starts: dict[float, list[object]] = {}
        for start, stop, label, irregular in recording.segments:
            starts[start] = [round(zero + start, 9), label, int(irregular)]
            starts[stop] = [round(zero + stop, 9), "", 0]
        companions[_BESIDE[1]] = [["time", "label", "irregular"], *starts.values()]
    # Stamps since 1970 resolve no less than 0.2 µs.
    times = zero + elapsed.round(6 if recording.stamps[0] > 1e8 else 9)
    return times, columns, companions, kept


def _write(out: Path, times: Vector, columns: Mapping[str, Vector]) -> None:
    values = [np.degrees(v).round(6) if name in JOINTS else v for name, v in columns.items()]
    # Unmarked angles this small would be taken for radians when the table is read.
    small = any(0 < np.nanmax(np.abs(columns[name])) < 0.06 for name in columns if name in JOINTS)
    header = ["time", *(f"{name} (deg)" if small and name in JOINTS else name for name in columns)]
    table = np.column_stack([times.round(9) if times[0] < 1e6 else times, *values]).tolist()
    _write_rows(out, [header, *(["" if math.isnan(v) else v for v in row] for row in table)])


def _write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with replacing_table(path) as file:
        texts = (
            [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
        csv.writer(file, lineterminator="\n").writerows(texts)
