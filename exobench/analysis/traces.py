"""A run's signals, thinned to a fixed size for a page without losing peaks or losses."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from exobench.analysis.reader import LINKS, RunReader, blocks
from exobench.signals import Vector

_BUCKETS = 1500
_CLIP_S = 30
_FRAME_HZ = 50
_DEGREES = 180 / np.pi

Trace = dict[str, list[float | None]]


def envelope(stream: Iterable[tuple[Vector, Vector]], end: float) -> Trace:
    """The least and greatest sample of each slice of 0 to `end`, at their own times.

    A slice whose samples are all non-finite becomes a gap.
    """
    least = np.full((2, _BUCKETS), np.inf)
    when = np.full((2, _BUCKETS), np.nan)
    for time, values in stream:
        bucket = np.minimum((time / end * _BUCKETS).astype(int), _BUCKETS - 1)
        for side, sign in enumerate((1, -1)):
            signed = np.where(np.isfinite(values), sign * values, np.inf)
            order = np.lexsort((signed, bucket))
            found, starts = np.unique(bucket[order], return_index=True)
            rows = order[starts]
            better = (signed[rows] < least[side, found]) | np.isnan(when[side, found])
            least[side, found[better]] = signed[rows[better]]
            when[side, found[better]] = time[rows[better]]
    least[1] *= -1
    seen = ~np.isnan(when)
    times, unique = np.unique(when[seen], return_index=True)
    return {"x": _plain(times, 4), "y": _plain(least[seen][unique])}


def joint_traces(run: RunReader) -> dict[str, dict[str, Trace]]:
    sources = {
        "wearer": ("human/angle", _DEGREES),
        "forecast": ("forecast/angle", _DEGREES),
        "exo": ("exo/angle", _DEGREES),
        "strap": ("straps/torque", 1.0),
        "drive": ("exo/torque", 1.0),
    }
    return {
        joint: {key: _signal(run, name, scale, column) for key, (name, scale) in sources.items()}
        for column, joint in enumerate(run.joints)
    }


def timeline(run: RunReader) -> dict[str, Any]:
    links = {
        link: {
            "age": _signal(run, f"links/{link}/age", 1000),
            "delay": envelope(((t, delay * 1000) for t, delay in run.packets(link)), run.end),
            "lost": _marks((t[np.isnan(delay)] for t, delay in run.packets(link)), run.end),
        }
        for link in LINKS
    }
    times: dict[str, list[float]] = {}
    for event in run.events() if run.rows else ():
        times.setdefault(event.kind, []).append(event.time)
    return {
        "links": links,
        "authority": _signal(run, "safety/authority", 1),
        "events": {kind: _marks([np.array(each)], run.end) for kind, each in times.items()},
    }


def clip(run: RunReader, centre: float) -> dict[str, Any]:
    """Frames around the time `centre`, in rad. Thinning a long run instead would alias the gait."""
    length = _CLIP_S * run.rate
    start = max(min(round(centre * run.rate) - length // 2, run.rows - length), 0)
    rows = slice(start, min(start + length, run.rows), max(run.rate // _FRAME_HZ, 1))
    frames: dict[str, Any] = {"time": _plain(run.read("time", rows), 4)}
    for key, name in (("wearer", "human/angle"), ("exo", "exo/angle"), ("strap", "straps/torque")):
        columns = zip(run.joints, run.read(name, rows).T, strict=True)
        frames[key] = {joint: _plain(values) for joint, values in columns}
    return frames


def _signal(run: RunReader, name: str, scale: float, column: int = 0) -> Trace:
    def values(rows: slice) -> Vector:
        return run.read(name, rows).reshape(rows.stop - rows.start, -1)[:, column] * scale

    return envelope(((run.read("time", r), values(r)) for r in blocks(0, run.rows)), run.end)


def _marks(stream: Iterable[Vector], end: float) -> list[float | None]:
    return envelope(((time, np.zeros(len(time))) for time in stream), end)["x"]


def _plain(values: Vector, decimals: int = 3) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.round(decimals).tolist()]
