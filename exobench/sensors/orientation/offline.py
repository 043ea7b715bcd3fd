"""Joint angles from exported IMU files, calibrated from the recording itself."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.sensors.orientation.calibration import joints_between
from exobench.sensors.orientation.fit import calibrate
from exobench.sensors.orientation.joint_angles import longest_gap
from exobench.sensors.orientation.vertical import Orientation, track
from exobench.sensors.orientation.xsens_export import XsensExport, read_export
from exobench.signals import Vector


def angles_from_exports(
    files: Mapping[str, Path], orientation: Orientation, rate_hz: float | None
) -> tuple[Vector, dict[str, Vector]]:
    """Times from 0 and angles, NaN in long gaps: a row for each row in the span all files share."""
    exports = {segment: read_export(path) for segment, path in files.items()}
    rate = _rate(files, exports) if rate_hz is None else rate_hz
    if not 5 <= rate <= 10_000:
        raise InputError(f"The rate is {rate:g} Hz. Give --rate-hz, from 5 to 10000.")
    origin = next(iter(exports.values())).counters[0]
    stamps = {}
    streams = {}
    for segment, (counters, readings, _) in exports.items():
        # One file may begin just after the 16-bit counter wrapped, and another just before.
        wraps = round((counters[0] - origin) / 2**16)
        stamps[segment] = (counters - origin - wraps * 2**16) / rate
        streams[segment] = list(zip(stamps[segment].tolist(), readings, strict=True))
    calibration = calibrate(streams, orientation)
    tracks = {
        segment: track(segment, streams[segment], orientation, mounting.gyro_bias)
        for segment, mounting in calibration.segments.items()
    }
    start = max(times[0] for times, _ in tracks.values())
    stop = min(times[-1] for times, _ in tracks.values())
    rows = max((times[(start <= times) & (times <= stop)] for times in stamps.values()), key=len)
    pitch: dict[str | None, Vector] = {None: np.zeros(len(rows))}
    for segment, (times, ups) in tracks.items():
        angles = np.array([calibration.segments[segment].pitch(up) for up in ups.tolist()])
        turn = np.interp(rows, times, np.exp(1j * angles))
        gaps = times[np.searchsorted(times, rows)] - times[times.searchsorted(rows, "right") - 1]
        pitch[segment] = np.where(gaps > longest_gap(rate), np.nan, np.angle(turn))
    # MT Manager may write a packet twice. The copy keeps its row, one period later.
    even = np.arange(len(rows)) / rate
    return even + np.maximum.accumulate(rows - start - even), {
        joint: (pitch[first] - pitch[second] + np.pi) % (2 * np.pi) - np.pi
        for joint, (first, second) in joints_between(files).items()
    }


def _rate(files: Mapping[str, Path], exports: Mapping[str, XsensExport]) -> float:
    rates = {files[segment]: e.rate_hz for segment, e in exports.items() if e.rate_hz}
    if not rates:
        raise InputError(
            f"{next(iter(files.values()))} has neither an Update Rate nor SampleTimeFine."
            " Give --rate-hz."
        )
    if max(rates.values()) > 1.01 * min(rates.values()):
        listed = ", ".join(f"{path} at {rate:g} Hz" for path, rate in rates.items())
        raise InputError(f"The files are not from one recording: {listed}.")
    return next(iter(rates.values()))
