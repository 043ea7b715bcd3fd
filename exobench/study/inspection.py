"""What was understood of a recording: the work of `exobench inspect`."""

from pathlib import Path
from typing import Any

import numpy as np

from exobench.analysis.page import write_page
from exobench.motion.recording import Recording
from exobench.signals import Vector

_BINS = 3000


def summary(path: Path, recording: Recording) -> dict[str, Any]:
    origin, stamps = recording.origin, recording.stamps
    return {
        "format_version": 1,
        "file": str(path),
        "format": origin.format,
        "samples": len(stamps),
        "start_s": float(stamps[0]),
        "duration_s": recording.duration,
        "rate_hz": round(1 / float(np.median(np.diff(stamps))), 3),
        "joints": {
            joint: {
                "column": origin.sources.get(joint),
                "min_deg": float(np.degrees(np.nanmin(recording.columns[joint]))),
                "max_deg": float(np.degrees(np.nanmax(recording.columns[joint]))),
            }
            for joint in recording.joints
        },
        "channels": list(recording.channels),
        "events": len(recording.events(0, np.inf)),
        "notes": origin.notes,
    }


def write_inspection(page: Path, path: Path, recording: Recording) -> Path:
    times, columns = recording.stamps - recording.stamps[0], recording.columns
    shown = {joint: np.degrees(columns[joint]) for joint in recording.joints}
    shown |= {name: columns[name] for name in ("grf_r", "grf_l") if name in columns}
    data = {
        "traces": {name: _outline(times, values) for name, values in shown.items()},
        "events": recording.events(0, np.inf)[:2000],
        "duration": recording.duration,
    }
    return write_page("inspect.html", page, data, found=summary(path, recording))


def _outline(times: Vector, values: Vector) -> dict[str, list[float | None]]:
    """The least and the greatest of each bin, so that no spike is thinned away."""
    rows = np.arange(len(times))
    if len(rows) > 2 * _BINS:
        level = np.nan_to_num(values, nan=np.median(np.nan_to_num(values)))
        bins = np.array_split(rows, _BINS)
        rows = np.unique([each[[level[each].argmin(), level[each].argmax()]] for each in bins])
    return {
        "x": times[rows].round(4).tolist(),
        "y": [None if np.isnan(value) else round(value, 2) for value in values[rows].tolist()],
    }
