"""The one way in for recordings. A format gives columns, and the rest is the same for all."""

import logging
from functools import cache
from pathlib import Path

import numpy as np

from exobench.files.text import printable
from exobench.motion.reading import angles, names
from exobench.motion.reading.axes import choose_axis
from exobench.motion.reading.channels import channels
from exobench.motion.reading.clock import row_times
from exobench.motion.reading.companions import read_events, read_segments
from exobench.motion.reading.complete import complete
from exobench.motion.reading.formats import file_of, open_file
from exobench.motion.reading.moments import MomentReader
from exobench.motion.reading.rows import Rows, tidy
from exobench.motion.reading.settings import ReadSettings, option
from exobench.motion.recording import Recording
from exobench.signals import JOINTS

__all__ = ["ReadSettings", "read_recording"]


def read_recording(
    path: str | Path,
    settings: ReadSettings | None = None,
    *,
    quiet: bool = False,
    wearer_kg: float | None = None,
) -> Recording:
    """A recording in any format of docs/recordings.md.

    What was assumed is in its `origin`, and unless `quiet` is logged as warnings, once. With
    `wearer_kg`, its joint moments are read too, into channels such as hip_moment_r, in N·m.
    """
    path = file_of(path)
    settings = settings or ReadSettings()
    contents = open_file(path, settings)
    chosen = names.assign(contents, settings)
    choose_axis(contents, chosen, settings)
    columns = {
        joint: contents.columns.numbers(chosen[joint]) for joint in JOINTS if joint in chosen
    }
    count = max(map(len, columns.values()))
    if count < 2:
        raise contents.error("a recording needs at least two rows below this.")
    with np.errstate(all="ignore"):  # Absurd numbers overflow, and are then refused.
        times = row_times(contents, chosen, settings, count)
        if any(len(each) != count for each in (times, *columns.values())):
            raise contents.error(
                f"{', '.join(chosen.values())} differ in length. Choose columns that go together"
                f" with {option('columns.JOINT=NAME')}."
            )
        rows = Rows(times, columns | channels(contents, chosen, settings, count), np.arange(count))
        moments = MomentReader(path, contents, settings, wearer_kg) if wearer_kg else None
        rows.columns |= moments.columns(times) if moments else {}
        tidy(contents, rows, settings)
        sources = {joint: chosen[joint] for joint in rows.joints}
        contents.origin.sources = sources | contents.origin.sources
        angles.understand(contents, rows, sources, settings)
    events, segments = (path.with_suffix(f".{kind}.csv") for kind in ("events", "segments"))
    if events.exists():
        contents.events = read_events(events, contents, times)
    if settings.stride_s and (settings.rate_hz or ("time" in chosen)):
        contents.note("stride_s has no effect, since the rows have times of their own.")
    complete(contents, rows, settings)
    if moments:
        moments.understand(rows)
    ordered = {joint: rows.columns[joint] for joint in rows.joints} | rows.columns
    labelled = read_segments(segments, contents, times) if segments.exists() else ()
    for note in () if quiet else contents.origin.notes:
        _say(f"{path.name}: {note}")
    return Recording(rows.times, ordered, contents.events, labelled, contents.origin)


@cache
def _say(note: str) -> None:
    logging.getLogger("exobench").warning(printable(note))
