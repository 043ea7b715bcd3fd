"""`exobench convert`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import exobench
from exobench.cli.options import Debug, ReadOptions, guarded, overrides
from exobench.cli.terminal import say
from exobench.errors import InputError


class Source(StrEnum):
    """Where an IMU's orientation is computed."""

    device = "device"
    host = "host"


class Align(StrEnum):
    """What puts several IMUs on one time axis."""

    auto = "auto"
    clock = "clock"
    counter = "counter"


def convert(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="[FILE] OUT.csv", help="The recording, and the table to write."),
    ],
    imu: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SEGMENT=FILE",
            help="In place of FILE: each sensor's Xsens or DOT export, or BAG:TOPIC.",
        ),
    ] = None,
    orientation: Annotated[
        Source, typer.Option(help="Use each device's orientation, or fuse gyro and accelerometer.")
    ] = Source.device,
    rate_hz: Annotated[
        float | None, typer.Option(help="The rate of files that do not state theirs.")
    ] = None,
    align: Annotated[
        Align, typer.Option(help="Align the IMUs by SampleTimeFine, or by PacketCounter.")
    ] = Align.auto,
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
        table = exobench.convert(
            files or sources[0],
            out,
            overrides(assignments),
            orientation=orientation.value,
            rate_hz=rate_hz,
            align=align.value,
        )
    say(f"Wrote {out}: {table.rows} rows of {', '.join(table.columns)}.")
    for note in table.notes:
        say(note)


def _imu_files(assignments: list[str]) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for text in assignments:
        segment, _, name = text.partition("=")
        if not name:
            raise InputError(f"--imu {text}: write SEGMENT=FILE, as in --imu thigh_l=thigh.txt.")
        path = Path(name).expanduser()
        if segment in files:
            raise InputError(f"--imu {text}: give each segment once.")
        files[segment] = path
    return files
