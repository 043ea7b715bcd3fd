"""Putting a recording's rows in order, and dealing with its gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exobench.files.limits import HIGHEST_RATE_HZ, LONGEST_S
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.settings import ReadSettings, option
from exobench.signals import JOINTS, Vector

_SAME_S = 1e-8


@dataclass
class Rows:
    """A recording's times and columns while they are being cleaned and cut."""

    times: Vector
    columns: dict[str, Vector]
    numbers: NDArray[np.intp]
    """Which of the file's rows each one is."""

    @property
    def joints(self) -> list[str]:
        return [joint for joint in JOINTS if joint in self.columns]

    def line(self, row: int | np.intp) -> int:
        """Which of the file's rows this one was, for a message."""
        return int(self.numbers[row])

    def keep(self, chosen: slice | NDArray[np.bool_] | NDArray[np.intp]) -> None:
        self.times, self.numbers = self.times[chosen], self.numbers[chosen]
        self.columns = {name: column[chosen] for name, column in self.columns.items()}


def angles_at(when: Vector, times: Vector, angles: Vector) -> Vector:
    """Interpolated linearly, across any missing ones."""
    known = ~np.isnan(angles)
    return np.interp(when, times[known], angles[known])


def tidy(contents: Contents, rows: Rows, settings: ReadSettings) -> None:
    """Afterwards time rises, the first and last rows hold every joint, and no gap is long."""
    if settings.start_s is not None or settings.stop_s is not None:
        span = f"{rows.times.min():.12g} to {rows.times.max():.12g} s"
        start = -np.inf if settings.start_s is None else settings.start_s
        stop = np.inf if settings.stop_s is None else settings.stop_s
        rows.keep((start <= rows.times) & (rows.times <= stop))
        if len(rows.times) < 2:
            raise contents.error(f"start_s and stop_s leave nothing of its {span}.")
    _order(contents, rows, settings)
    for joint in rows.joints:
        if np.isnan(rows.columns[joint]).all() and len(rows.joints) > 1:
            del rows.columns[joint]
            contents.note(f"{joint} is empty, and is left out.")
    _trim(contents, rows)
    _long_gaps(contents, rows, settings)
    duration = rows.times[-1] - rows.times[0]
    count = len(rows.times)
    if duration > LONGEST_S or count - 1 > 1.001 * HIGHEST_RATE_HZ * duration:
        raise contents.error(
            f"it has {count} rows in {duration:.6g} s, but the limits are {LONGEST_S} s and"
            f" {HIGHEST_RATE_HZ} Hz. Check {option('time_unit')}, or use {option('stop_s')}."
        )
    _short_gaps(contents, rows)


def _order(contents: Contents, rows: Rows, settings: ReadSettings) -> None:
    if (np.diff(rows.times) < 0).all():
        rows.keep(slice(None, None, -1))
        contents.note("The newest row came first, so the rows are turned round.")
    table = np.column_stack([rows.times, *(rows.columns[joint] for joint in rows.joints)])
    again = ((table[1:] == table[:-1]) | (np.isnan(table[1:]) & np.isnan(table[:-1]))).all(axis=1)
    if again.any():
        rows.keep(np.append(True, ~again))
        contents.note(f"{again.sum()} rows that repeat the row before them are left out.")
    times = rows.times
    if not (wrong := np.diff(times) < _SAME_S).any():
        return
    row = wrong.argmax() + 1
    behind = np.maximum.accumulate(times) - times
    # Sorting two trials that each start at zero would weave them together.
    if (far := behind > 1.0).any():
        row = far.argmax()
        raise contents.error(
            f"time goes back to {times[row]:.15g} after {times[row - 1]:.15g}. If another trial"
            " starts here, split the file. If not, correct or sort the rows.",
            rows.line(row),
        )
    if settings.disorder == "refuse":
        raise contents.error(
            f"time is {times[row]:.15g} after {times[row - 1]:.15g}, but it must rise. Give"
            f" {option('disorder=sort')} to sort the rows and keep the first of each stamp, or"
            f" {option('rate_hz=N')} if the stamps are rounded and the rows evenly spaced.",
            rows.line(row),
        )
    rows.keep(np.argsort(times, kind="stable"))
    rows.keep(np.diff(rows.times, prepend=-np.inf) >= _SAME_S)
    dropped = len(times) - len(rows.times)
    contents.note(f"The rows are sorted, and {dropped} with a repeated stamp are left out.")


def _whole(rows: Rows) -> NDArray[np.intp]:
    return np.flatnonzero(~np.isnan([rows.columns[joint] for joint in rows.joints]).any(axis=0))


def _trim(contents: Contents, rows: Rows) -> None:
    whole = _whole(rows)
    times = rows.times
    if len(whole) < 2:
        raise contents.error(
            f"a recording needs at least two rows that hold all of {', '.join(rows.joints)}. To"
            f" leave a joint out, give it no column: {option('columns.JOINT=')}'\"\"'."
        )
    for end, count, seconds in (
        ("start", whole[0], times[whole[0]] - times[0]),
        ("end", len(times) - 1 - whole[-1], times[-1] - times[whole[-1]]),
    ):
        if count:
            contents.note(f"{count} rows ({seconds:.3g} s) at the {end} lack a joint, and are cut.")
    rows.keep(slice(whole[0], whole[-1] + 1))


def _long_gaps(contents: Contents, rows: Rows, settings: ReadSettings) -> None:
    if (step := float(np.diff(rows.times).min())) > settings.longest_gap_s + 1e-6:
        raise contents.error(
            f"every row follows a gap of {step:.3g} s or more, which is too slow for gait. If the"
            f" time unit is wrong, give {option('time_unit=ms')} (or us, ns), or for frames"
            f" {option('rate_hz=N')}. If not, raise {option('longest_gap_s')}."
        )
    breaks = np.zeros(len(rows.times), bool)
    for joint in rows.joints:
        present = np.flatnonzero(~np.isnan(rows.columns[joint]))
        gaps = np.diff(rows.times[present])
        for gap in np.flatnonzero(gaps > settings.longest_gap_s + 1e-6):
            if settings.long_gaps == "refuse":
                raise contents.error(
                    f"{joint} has a gap of {gaps[gap]:.3g} s before this row, and at most"
                    f" {settings.longest_gap_s:g} s is filled. Give {option('long_gaps=cut')} to"
                    f" keep the longest stretch, or choose one with {option('start_s=N')} and"
                    " stop_s.",
                    rows.line(present[gap + 1]),
                )
            breaks[present[gap] + 1 : present[gap + 1] + 1] = True
    if breaks.any():
        starts = np.flatnonzero(np.append(True, breaks[1:]))
        ends = np.append(starts[1:], len(breaks)) - 1
        best = (rows.times[ends] - rows.times[starts]).argmax()
        duration = np.ptp(rows.times)
        rows.keep(slice(starts[best], ends[best] + 1))
        contents.note(
            f"Of {duration:.4g} s with long gaps, only {rows.times[0]:.12g} to"
            f" {rows.times[-1]:.12g} s is kept."
        )
        _trim(contents, rows)


def _short_gaps(contents: Contents, rows: Rows) -> None:
    usual = 1.75 * float(np.median(np.diff(rows.times)))
    found = {}
    for joint in rows.joints:
        present = np.flatnonzero(~np.isnan(rows.columns[joint]))
        steps = np.diff(rows.times[present])
        if len(gaps := steps[(np.diff(present) > 1) | (steps > usual)]):
            found[joint] = gaps
    if found:
        count = max(map(len, found.values()))
        longest = max(map(max, found.values()))
        contents.note(
            f"Gaps in {', '.join(found)} are filled by interpolation: up to {count} a joint, the"
            f" longest of {longest * 1000:.0f} ms."
        )
