"""Joint angles from exported IMU files, calibrated from the recording itself."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.files.bag import Bag, is_bag
from exobench.sensors.orientation.calibration import joints_between
from exobench.sensors.orientation.fit import calibrate
from exobench.sensors.orientation.imu_bag import read_imu_topic
from exobench.sensors.orientation.imu_log import Alignment, ImuLog, aligned
from exobench.sensors.orientation.joint_angles import longest_gap
from exobench.sensors.orientation.vertical import Orientation, track
from exobench.sensors.orientation.xsens_export import read_export
from exobench.settings import bag_file
from exobench.signals import Vector


class ImuAngles(NamedTuple):
    """Joint angles in radians, NaN in long gaps, for each row in the span that all files share."""

    times: Vector
    """From 0."""
    joints: dict[str, Vector]
    notes: list[str]


def split_topic(source: Path) -> tuple[Path, str]:
    """The file and the topic in walk.bag:/imu/thigh. The topic may be empty."""
    file, _, topic = source.as_posix().rpartition(":")
    if file and not source.exists() and is_bag(bag := bag_file(Path(file))):
        return bag, topic
    return bag_file(source), ""


def angles_from_exports(
    files: Mapping[str, Path],
    orientation: Orientation,
    rate_hz: float | None,
    align: Alignment = "auto",
) -> ImuAngles:
    """`files` has a text export or a ROS bag for each segment, as for `split_topic`."""
    logs = {segment: _read(segment, *split_topic(source)) for segment, source in files.items()}
    if len({log.source for log in logs.values()}) < len(logs):
        raise InputError("Give each segment an IMU export, or a topic, of its own.")
    rate = _rate(logs, rate_hz)
    if not 5 <= rate <= 10_000:
        raise InputError(f"The rate is {rate:g} Hz. Give --rate-hz, from 5 to 10000.")
    stamps, notes = aligned({s: _at_rate(log, rate) for s, log in logs.items()}, rate, align)
    streams = {
        segment: list(zip(stamps[segment].tolist(), log.readings, strict=True))
        for segment, log in logs.items()
    }
    calibration = calibrate(streams, orientation)
    tracks = {
        segment: track(segment, streams[segment], orientation, mounting.gyro_bias)
        for segment, mounting in calibration.segments.items()
    }
    start = max(times[0] for times, _ in tracks.values())
    stop = min(times[-1] for times, _ in tracks.values())
    rows = max((times[(start <= times) & (times <= stop)] for times in stamps.values()), key=len)
    if len(rows) < 2:
        raise InputError("The sensors' readings have no time in common.")
    pitch: dict[str | None, Vector] = {None: np.zeros(len(rows))}
    for segment, (times, ups) in tracks.items():
        angles = np.array([calibration.segments[segment].pitch(up) for up in ups.tolist()])
        turn = np.interp(rows, times, np.exp(1j * angles))
        gaps = times[np.searchsorted(times, rows)] - times[times.searchsorted(rows, "right") - 1]
        pitch[segment] = np.where(
            gaps > longest_gap(_own_rate(logs[segment], rate)), np.nan, np.angle(turn)
        )
    # MT Manager may write a packet twice. The copy keeps its row, one period later.
    even = np.arange(len(rows)) / rate
    times = rows - rows[0]
    if (np.diff(times) == 0).any():
        times = even + np.maximum.accumulate(times - even)
    joints = {
        joint: (pitch[first] - pitch[second] + np.pi) % (2 * np.pi) - np.pi
        for joint, (first, second) in joints_between(files).items()
    }
    return ImuAngles(times, joints, notes)


def _read(segment: str, path: Path, topic: str) -> ImuLog:
    return read_imu_topic(Bag(path), segment, topic) if is_bag(path) else read_export(path)


def _is_timed(log: ImuLog) -> bool:
    """Whether its readings are placed by its clock, and not by a counter."""
    return bool(log.clock and log.clock.needed)


def _own_rate(log: ImuLog, rate: float) -> float:
    return log.rate_hz if log.rate_hz and _is_timed(log) else rate


def _at_rate(log: ImuLog, rate: float) -> ImuLog:
    return log._replace(counters=log.counters * (rate / _own_rate(log, rate)))


def _rate(logs: Mapping[str, ImuLog], given: float | None) -> float:
    rates = {log.source: log.rate_hz for log in logs.values() if log.rate_hz}
    if all(map(_is_timed, logs.values())):
        if given is not None and not math.isclose(given, max(rates.values()), rel_tol=0.05):
            raise InputError(
                f"--rate-hz is {given:g}, but the sensors' clocks say {max(rates.values()):g} Hz."
                " Leave it out."
            )
        return max(rates.values())
    if given is not None:
        return given
    if not rates:
        raise InputError(
            f"{next(iter(logs.values())).source} has neither an Update Rate nor SampleTimeFine."
            " Give --rate-hz."
        )
    if max(rates.values()) > 1.01 * min(rates.values()):
        listed = ", ".join(f"{source} at {rate:g} Hz" for source, rate in rates.items())
        raise InputError(f"The files are not from one recording: {listed}.")
    return next(iter(rates.values()))
