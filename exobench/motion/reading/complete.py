"""Making up, on request, what a recording lacks: more strides, the other leg, ankles."""

import numpy as np

from exobench.motion.reading.contents import Contents
from exobench.motion.reading.rows import Rows, angles_at
from exobench.motion.reading.settings import ReadSettings, option
from exobench.motion.strides import stride_time
from exobench.signals import JOINTS, GaitEvent, Vector

_MISMATCH_DEG = 12
_MOST_ROWS = 20_000_000
_LONGEST_S = 4 * 3600
"""Playing a recording takes about 0.3 GB of memory for each hour."""


def complete(contents: Contents, rows: Rows, settings: ReadSettings) -> None:
    """Add to `rows` what the settings ask to be made up, with a note for each addition."""
    stride = _repeat(contents, rows, settings.repeat) if settings.repeat else None
    if settings.other_leg == "mirror":
        _mirror(contents, rows, stride)
    for side in "rl" if settings.ankles == "zero" else "":
        if f"knee_{side}" in rows.columns and f"ankle_{side}" not in rows.columns:
            rows.columns[f"ankle_{side}"] = np.zeros(len(rows.times))
            contents.note(f"ankle_{side} is made up: it stays at zero.")


def _repeat(contents: Contents, rows: Rows, count: int) -> float:
    """The last row is taken for the start of the next stride."""
    start = rows.times[0]
    stride = float(rows.times[-1] - rows.times[0])
    if count * stride > _LONGEST_S or count * len(rows.times) > _MOST_ROWS:
        raise contents.error(
            f"{count} times {stride:.3g} s passes the limit of {_LONGEST_S} s or {_MOST_ROWS} rows."
            " Lower repeat."
        )
    fraction = (rows.times - start) / stride
    worst = 0.0
    for joint in rows.joints:
        mismatch = rows.columns[joint][-1] - rows.columns[joint][0]
        worst = max(worst, abs(np.degrees(mismatch)))
        if worst > _MISMATCH_DEG:
            raise contents.error(
                f"{joint} ends {worst:.0f}° from where it begins, so this is not one stride. Choose"
                f" one with {option('start_s=N')} and stop_s."
            )
        rows.columns[joint] = rows.columns[joint] - (fraction - 0.5) * mismatch
    rows.keep(np.append(np.tile(np.arange(len(fraction) - 1), count), 0))
    rows.times = start + stride * np.append(np.add.outer(np.arange(count), fraction[:-1]), count)
    own = [event for event in contents.events if start <= event.time < start + stride]
    contents.events = [GaitEvent(t + k * stride, name) for k in range(count) for t, name in own]
    contents.note(
        f"One stride of {stride:.3g} s is walked {count} times, after tilting it by up to"
        f" {worst:.1f}° so that its ends meet. Such gait is easier to predict than any real one."
    )
    return stride


def _mirror(contents: Contents, rows: Rows, stride: float | None) -> None:
    pairs = zip(JOINTS, JOINTS[3:] + JOINTS[:3], strict=True)
    lacking = {new: old for new, old in pairs if new not in rows.columns and old in rows.columns}
    if not lacking:
        return
    times = rows.times
    half = (stride or _stride_time(contents, times, rows.columns[next(iter(lacking.values()))])) / 2
    before = times[0] + (times - times[0] - half) % stride if stride else times - half
    for new, old in lacking.items():
        rows.columns[new] = angles_at(before, times, rows.columns[old])
    rows.keep(before >= times[0])
    contents.note(
        f"{', '.join(lacking)} are made up from the other leg, {half:.3g} s later. A predictor that"
        " uses both legs can copy them, and will look better than it is."
    )


def _stride_time(contents: Contents, times: Vector, angles: Vector) -> float:
    stride = stride_time(lambda when: angles_at(when, times, angles), times[0], times[-1])
    if stride is None:
        raise contents.error(
            "the other leg can be made up only from at least two strides of steady gait, or from"
            f" one with {option('repeat=N')}."
        )
    return stride
