"""What was understood of a recording: the work of `exobench inspect`."""

from pathlib import Path
from typing import Any

import numpy as np

from exobench.analysis.page import write_page
from exobench.analysis.traces import envelope
from exobench.motion.recording import Recording


def summary(path: Path, recording: Recording) -> dict[str, Any]:
    """What was understood of a recording, as a table that JSON can hold."""
    origin = recording.origin
    stamps = recording.stamps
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


def write_inspection(page: Path, found: dict[str, Any], recording: Recording) -> Path:
    """Write the page that shows a recording.

    `found` is the recording's `summary`.
    """
    times = recording.stamps - recording.stamps[0]
    columns = recording.columns
    shown = {joint: np.degrees(columns[joint]) for joint in recording.joints}
    shown |= {name: columns[name] for name in ("grf_r", "grf_l") if name in columns}
    data = {
        "traces": {name: envelope([(times, y)], recording.duration) for name, y in shown.items()},
        "events": recording.events(0, np.inf)[:2000],
        "duration": recording.duration,
    }
    return write_page("inspect.html", page, data, found=found)
