"""A run's signals, thinned to a fixed size for a page without losing peaks or losses."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from exobench.analysis import stride_average
from exobench.analysis.poses import read_poses
from exobench.analysis.reader import RunReader, blocks
from exobench.legs import Points
from exobench.sensors.leg_sensors import CHANNELS
from exobench.signals import Vector

_BUCKETS = 1500
_MOMENT_S = 3
_CLIP_S = 30
_FRAME_HZ = 50
_DEGREES = 180 / np.pi
_BAND_SPREADS = 1.96
_SIGNALS = {
    "wearer": ("human/angle", _DEGREES),
    "intended": ("human/intended", _DEGREES),
    "forecast": ("forecast/angle", _DEGREES),
    "exo": ("exo/angle", _DEGREES),
    "strap": ("straps/torque", 1.0),
    "drive": ("exo/torque", 1.0),
    "cuff": ("straps/force", 1.0),
    "effort": ("human/torque", 1.0),
    "temperature": ("drive/temperature", 1.0),
}
_ASSISTED = {
    "moment": ("human/moment", 1.0),
    "effort": _SIGNALS["effort"],
    "assistance": ("straps/torque", -1.0),
    "power": ("straps/torque * human/velocity", -1.0),
}
COMPARED = ("wearer", "exo", "strap", "drive")

PlotLine = dict[str, list[float | None]]


def envelope(stream: Iterable[tuple[Vector, Vector]], end: float, start: float = 0.0) -> PlotLine:
    """The least and greatest sample of each slice of `start` to `end`, at their own times.

    A slice whose samples are all non-finite becomes a gap.
    """
    least = np.full((2, _BUCKETS), np.inf)
    when = np.full((2, _BUCKETS), np.nan)
    for time, values in stream:
        bucket = np.minimum(((time - start) / (end - start) * _BUCKETS).astype(int), _BUCKETS - 1)
        for side, sign in enumerate((1, -1)):
            signed = np.where(np.isfinite(values), sign * values, np.inf)
            lowest = np.full(_BUCKETS, np.inf)
            np.minimum.at(lowest, bucket, signed)
            ties = np.flatnonzero(signed == lowest[bucket])
            found, firsts = np.unique(bucket[ties], return_index=True)
            rows = ties[firsts]
            better = (signed[rows] < least[side, found]) | np.isnan(when[side, found])
            least[side, found[better]] = signed[rows[better]]
            when[side, found[better]] = time[rows[better]]
    least[1] *= -1
    seen = ~np.isnan(when)
    times, unique = np.unique(when[seen], return_index=True)
    return {"x": _plain(times, 4), "y": _plain(least[seen][unique])}


def joint_traces(run: RunReader, keys: Iterable[str] = _SIGNALS) -> dict[str, dict[str, PlotLine]]:
    """By joint, each of `keys` that the run holds."""
    held = [key for key in keys if run.has(_SIGNALS[key][0])]
    return {
        joint: {key: _signal(run, *_SIGNALS[key], column) for key in held}
        for column, joint in enumerate(run.joints)
    }


def moment(run: RunReader, time: float) -> dict[str, Any]:
    """The few seconds around `time`, in full detail."""
    centre = round(time * run.rate)
    reach = round(_MOMENT_S * run.rate / 2)
    rows = slice(max(centre - reach, 0), min(centre + reach, run.rows))
    start = rows.start / run.rate
    stop = rows.stop / run.rate

    def trace(name: str, scale: float, column: int) -> PlotLine:
        values = scale * run.read(name, rows)[:, column]
        return envelope([(run.read("time", rows), values)], stop, start)

    joints = {
        joint: {key: trace(*_SIGNALS[key], column) for key in (*COMPARED, "forecast")}
        for column, joint in enumerate(run.joints if run.rows else ())
    }
    return {"time": time, "range": [start, stop], "joints": joints}


def bands(run: RunReader) -> dict[str, list[PlotLine]]:
    """The lower and upper edge of the forecast's 95 % band, for each joint that has one."""

    def edge(column: int, spreads: float) -> Iterator[tuple[Vector, Vector]]:
        for rows in blocks(0, run.rows):
            angle, spread = (run.read(f"forecast/{name}", rows) for name in ("angle", "spread"))
            yield run.read("time", rows), _DEGREES * (angle + spreads * spread)[:, column]

    spreads = run.whole("forecast/spread") if run.has("forecast/spread") else ()
    if not any(np.isfinite(block).any() for block in spreads):
        return {}
    return {
        joint: [envelope(edge(column, sign * _BAND_SPREADS), run.end) for sign in (-1, 1)]
        for column, joint in enumerate(run.joints)
    }


def predicted_events(run: RunReader) -> dict[str, dict[str, Any]]:
    """By event, the time to go as predicted and as it turned out, and the footfalls."""
    if not (names := run.members("forecast/events")):
        return {}
    wearer = run.gait_events("gait_events")
    feet = run.gait_events("ground/events")

    def compare(name: str) -> dict[str, Any]:
        group = f"forecast/events/{name}"
        real = np.array([event.time for event in wearer if event.name == name] + [np.inf])
        waits = ((t, real[real.searchsorted(t)] - t) for t, _ in run.logged(group, "due"))
        return {
            "predicted": envelope(((t, due - t) for t, due in run.logged(group, "due")), run.end),
            "real": envelope(waits, run.end) if len(real) > 1 else None,
            "footfalls": _marks([np.array([e.time for e in feet if e.name == name])], run.end),
        }

    return {name: compare(name) for name in names}


def indicators(run: RunReader, group: str = "indicators") -> dict[str, PlotLine]:
    """The predictor's named values, or with the group "controller" the controller's."""
    return {
        name: envelope(run.logged(f"{group}/{name}", "value"), run.end)
        for name in run.members(group)
    }


def sensors(run: RunReader) -> dict[str, PlotLine]:
    """What the sensors other than IMUs and encoders measured, by a title with its unit."""
    own = [f"sensors/{name}" for name in run.members("sensors") if run.has(f"sensors/{name}/time")]
    columns = [("sensors", name) for name in CHANNELS if run.has(f"sensors/{name}")]
    columns += [(group, name) for group in own for name in run.members(group) if name != "time"]
    traces = {}
    for group, name in columns:
        title = f"{group.removeprefix('sensors/')} {name}" if name in run.joints else name
        unit = run.unit(f"{group}/{name}")
        traces[title if unit == "1" else f"{title} ({unit})"] = envelope(
            run.logged(group, name), run.end
        )
    return traces


def ground(run: RunReader) -> dict[str, Any] | None:
    """Each foot's force and footfalls, the belt and the pelvis. None without a belt."""
    if not run.has("belt/speed"):
        return None
    events = run.gait_events("ground/events")

    def marks(name: str) -> list[float | None]:
        return _marks([np.array([event.time for event in events if event.name == name])], run.end)

    return {
        "feet": {
            side: {"force": _signal(run, "ground/force", 1, column)}
            | {kind: marks(f"{kind}_{side}") for kind in ("ic", "to")}
            for column, side in enumerate("rl")
        },
        "belt": _signal(run, "belt/speed", 1),
        "pelvis": _signal(run, "pelvis/position", 1, 1),
    }


def strides(run: RunReader) -> dict[str, dict[str, Any]]:
    """By side, the mean and deviation over strides, if it has two or more."""

    def band(average: stride_average.Average, column: int, scale: float) -> PlotLine:
        mean = _plain(scale * average.mean[:, column])
        deviation = _plain(abs(scale) * average.deviation[:, column])
        return {"mean": mean, "deviation": deviation}

    shown = {key: _SIGNALS[key] for key in COMPARED} | (
        _ASSISTED if run.has("human/moment") else {}
    )
    sides = {}
    for side in dict.fromkeys(joint[-1] for joint in run.joints):
        spans, landmark = stride_average.scored_strides(run, side)
        if len(spans) < 2:
            continue
        averages = {key: stride_average.average(run, shown[key][0], spans) for key in shown}
        sides[side] = {
            "count": len(spans),
            "seconds": float(np.diff(spans).mean()),
            "landmark": landmark,
            "joints": {
                joint: {key: band(each, column, shown[key][1]) for key, each in averages.items()}
                for column, joint in enumerate(run.joints)
                if joint[-1] == side
            },
        }
        if run.has("belt/speed"):
            force = stride_average.average(run, "ground/force", spans)
            sides[side]["ground"] = band(force, "rl".index(side), 1)
    return sides


def timeline(run: RunReader) -> dict[str, Any]:
    """What the report plots against time for the links and the run's events."""
    links = {
        link: {
            "age": _signal(run, f"links/{link}/age", 1000),
            "delay": envelope(((t, delay * 1000) for t, delay in run.packets(link)), run.end),
            "lost": _marks((t[np.isnan(delay)] for t, delay in run.packets(link)), run.end),
        }
        for link in run.links
    }
    times: dict[str, list[float]] = {}
    for event in run.events() if run.rows else ():
        times.setdefault(event.kind, []).append(event.time)
    return {
        "links": links,
        "authority": _signal(run, "safety/authority", 1),
        "earned": _signal(run, "reference/authority", 1)
        if run.has("reference/authority")
        else None,
        "events": {kind: _marks([np.array(each)], run.end) for kind, each in times.items()},
    }


def clip(run: RunReader, centre: float) -> dict[str, Any]:
    """Frames around the time `centre`, in mm. Thinning a long run instead would alias the gait."""
    length = _CLIP_S * run.rate
    start = max(min(round(centre * run.rate) - length // 2, run.rows - length), 0)
    rows = np.arange(start, min(start + length, run.rows), max(run.rate // _FRAME_HZ, 1))
    poses = read_poses(run, rows)
    frames = {
        "time": _plain(poses.time, 4),
        "reach": round(1000 * poses.reach),
        "hip": _millimetres(poses.hip[:, None]),
        "wearer": {side: _millimetres(points) for side, points in poses.wearer.items()},
        "exo": {side: _millimetres(points) for side, points in poses.exo.items()},
        "strap": dict(zip(run.joints, map(_plain, poses.strap.T), strict=True)),
    }
    if poses.ground is not None and poses.travel is not None:
        frames["ground"] = [_plain(force, 0) for force in poses.ground.T]
        frames["travel"] = _plain(1000 * poses.travel, 0)
    return frames


def _millimetres(points: Points) -> list[list[int | None]]:
    pairs = np.ascontiguousarray(1000 * points).view(float).tolist()
    return [[round(value) if abs(value) < 1e6 else None for value in frame] for frame in pairs]


def _signal(run: RunReader, name: str, scale: float, column: int = 0) -> PlotLine:
    def values(rows: slice) -> Vector:
        return run.read(name, rows).reshape(rows.stop - rows.start, -1)[:, column] * scale

    return envelope(((run.read("time", r), values(r)) for r in blocks(0, run.rows)), run.end)


def _marks(stream: Iterable[Vector], end: float) -> list[float | None]:
    return envelope(((time, np.zeros(len(time))) for time in stream), end)["x"]


def _plain(values: Vector, decimals: int = 3) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(decimals).tolist()]
