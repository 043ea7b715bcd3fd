"""`exobench convert`."""

import csv
import math
from collections.abc import Iterable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from exobench.cli.options import Debug, Reading, guarded, overrides
from exobench.errors import InputError
from exobench.output import replacing
from exobench.signals import JOINTS, Vector
from exobench.text import csv_text, printable

Rows = list[list[object]]


class Source(StrEnum):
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
    assignments: Reading = None,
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
        companions: dict[str, Rows] = {}
        changes = overrides(assignments)
        if files and changes:
            raise InputError("--set goes with FILE, not with --imu.")
        if files:
            from exobench.hil.orientation.offline import angles_from_exports

            times, columns = angles_from_exports(files, orientation.value, rate_hz)
        elif orientation is Source.host:
            raise InputError("--orientation goes with --imu.")
        else:
            changes |= {} if rate_hz is None else {"human.read.rate_hz": rate_hz}
            times, columns, companions = _table(sources[0], changes)
        _write(out, times, columns)
        for suffix, rows in companions.items():
            _write_rows(out.with_suffix(suffix), rows)
    print(printable(f"Wrote {out}: {len(times)} rows of {', '.join(columns)}."))
    if files:
        print("Angles are changes from the first still second, which must be upright standing.")
        if "pelvis" not in files and any(name.startswith("hip") for name in columns):
            print("With no pelvis sensor, the hip angle is the thigh against the vertical.")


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


def _table(
    path: Path, changes: Mapping[str, object]
) -> tuple[Vector, dict[str, Vector], dict[str, Rows]]:
    """Times from 0, the columns with their gaps filled, and the files that go beside the table."""
    from exobench.motion.reading import read_recording
    from exobench.study.series import read_settings

    recording = read_recording(path, read_settings(changes))
    times, columns = recording.stamps - recording.stamps[0], dict(recording.columns)
    for index, joint in enumerate(recording.joints):
        if (gaps := np.isnan(columns[joint])).any():
            columns[joint][gaps] = recording.kinematics(times[gaps])[0][:, index]
    companions: dict[str, Rows] = {}
    if events := recording.events(0, math.inf):
        rows: Rows = [[time, name[-1], name[:2]] for time, name in events]
        companions[".events.csv"] = [["time", "side", "event"], *rows]
    if recording.segments:
        starts: dict[float, list[object]] = {}
        for start, stop, label, irregular in recording.segments:
            starts[start], starts[stop] = [start, label, int(irregular)], [stop, "", 0]
        companions[".segments.csv"] = [["time", "label", "irregular"], *starts.values()]
    return times, columns, companions


def _write(out: Path, times: Vector, columns: Mapping[str, Vector]) -> None:
    values = [np.degrees(v).round(6) if name in JOINTS else v for name, v in columns.items()]
    # Unmarked angles this small would be taken for radians when the table is read.
    small = any(0 < np.nanmax(np.abs(columns[name])) < 0.06 for name in columns if name in JOINTS)
    header = ["time", *(f"{name} (deg)" if small and name in JOINTS else name for name in columns)]
    table = np.column_stack([times.round(9), *values]).tolist()
    _write_rows(out, [header, *(["" if math.isnan(v) else v for v in row] for row in table)])


def _write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        texts = (
            [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
        csv.writer(file, lineterminator="\n").writerows(texts)
