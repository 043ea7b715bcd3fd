"""`exobench convert`."""

import csv
import math
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exobench.cli.options import Debug, ReadOptions, guarded, overrides
from exobench.cli.terminal import say
from exobench.errors import InputError
from exobench.files.output import replacing
from exobench.files.text import csv_text

if TYPE_CHECKING:
    from exobench.signals import Vector

Rows = list[list[object]]
_BESIDE = (".events.csv", ".segments.csv")


class Source(StrEnum):
    """Where an IMU's orientation is computed."""

    device = "device"
    host = "host"


def convert(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="[FILE] OUT.csv", help="The recording, and the table to write."),
    ],
    imu: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SEGMENT=FILE", help="In place of FILE: an Xsens text export for each sensor."
        ),
    ] = None,
    orientation: Annotated[
        Source, typer.Option(help="Use each device's orientation, or fuse gyro and accelerometer.")
    ] = Source.device,
    rate_hz: Annotated[
        float | None, typer.Option(help="The rate of files that do not state theirs.")
    ] = None,
    assignments: ReadOptions = None,
    debug: Debug = False,
) -> None:
    """Write a recording, or the joint angles from IMU exports, as a plain table."""
    with guarded(debug):
        *sources, out = paths
        files = _imu_files(imu or [])
        if len(sources) != (0 if files else 1):
            raise InputError(
                "Give FILE OUT.csv, or --imu SEGMENT=FILE for each sensor and OUT.csv."
            )
        if out.exists() and any(
            p.exists() and out.samefile(p) for p in (*sources, *files.values())
        ):
            raise InputError(f"{out} is also an input. Write to another file.")
        if out.suffix.lower() != ".csv":
            raise InputError(f"The plain table is CSV, so {out} must end in .csv.")
        if out.is_file() and not _may_be_ours(out):
            raise InputError(f"{out} exists, and is no plain table. Write to another file.")
        companions: dict[str, Rows] = {}
        kept: set[str] = set()
        changes = overrides(assignments)
        if files and changes:
            raise InputError("--set goes with FILE, not with --imu.")
        if files:
            from exobench.sensors.orientation.offline import angles_from_exports

            times, columns = angles_from_exports(files, orientation.value, rate_hz)
        elif orientation is Source.host:
            raise InputError("--orientation goes with --imu.")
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
    say(f"Wrote {out}: {len(times)} rows of {', '.join(columns)}.")
    if files:
        say("Angles are changes from the first still second, which must be upright standing.")
        if "pelvis" not in files and any(name.startswith("hip") for name in columns):
            say("With no pelvis sensor, the hip angle is the thigh against the vertical.")


def _imu_files(assignments: list[str]) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for text in assignments:
        segment, _, name = text.partition("=")
        if not name:
            raise InputError(f"--imu {text}: write SEGMENT=FILE, as in --imu thigh_l=thigh.txt.")
        path = Path(name).expanduser()
        if segment in files or path in files.values():
            raise InputError(f"--imu {text}: give each segment and each file once.")
        files[segment] = path
    return files


def _may_be_ours(path: Path) -> bool:
    """Unlike walk.csv from Nexus, which often lies beside walk.c3d."""
    with path.open("rb") as file:
        return file.read(5) in (b"", b"time,")


def _table(
    path: Path, out: Path, changes: Mapping[str, object]
) -> "tuple[Vector, dict[str, Vector], dict[str, Rows], set[str]]":
    """Times, columns with their gaps filled, the files beside them, and which of those to keep."""
    import numpy as np

    from exobench.motion.reading import read_recording
    from exobench.motion.reading.formats import file_of
    from exobench.motion.reading.names import force_side, joint_name
    from exobench.signals import JOINTS
    from exobench.study.series import read_settings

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
            joint_name(name) or force_side(name)
        )
        columns[f"{name}_unused" if passed_over else name] = column
    companions: dict[str, Rows] = {}
    if events:
        rows: Rows = [[round(zero + time, 9), name[-1], name[:2]] for time, name in events]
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


def _write(out: Path, times: "Vector", columns: "Mapping[str, Vector]") -> None:
    import numpy as np

    from exobench.signals import JOINTS

    values = [np.degrees(v).round(6) if name in JOINTS else v for name, v in columns.items()]
    # Unmarked angles this small would be taken for radians when the table is read.
    small = any(0 < np.nanmax(np.abs(columns[name])) < 0.06 for name in columns if name in JOINTS)
    header = ["time", *(f"{name} (deg)" if small and name in JOINTS else name for name in columns)]
    table = np.column_stack([times.round(9) if times[0] < 1e6 else times, *values]).tolist()
    _write_rows(out, [header, *(["" if math.isnan(v) else v for v in row] for row in table)])


def _write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        texts = (
            [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
        csv.writer(file, lineterminator="\n").writerows(texts)
