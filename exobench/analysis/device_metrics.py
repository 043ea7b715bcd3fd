"""The figures of the device as a whole. docs/metrics.md defines them. None means "unknown"."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exobench.analysis.metrics import JointMetrics
from exobench.analysis.reader import RunReader, blocks
from exobench.analysis.straps import StrapSpan, ratio
from exobench.events import Event

_FAULTS = ("stale_sensor", "stale_feedback", "stale_command", "non_finite", "missing_input")
_INTERVENTIONS = (*_FAULTS, "torque_limit", "rate_limit", "harness_catch")


@dataclass(frozen=True)
class DeviceMetrics:
    """All driven joints together, over some stretch of a run."""

    strap_rms_nm: float | None
    strap_peak_nm: float | None
    strap_peak_time_s: float | None
    strap_peak_joint: str | None
    strap_rms_ratio: float | None
    """To the same run with the drives off. None if that run was not made."""
    strap_peak_ratio: float | None
    safety_events: int
    joint_stop_hits: int
    missed_deadline_fraction: float | None
    """None unless the run was in real time."""
    unmeasured_s: float | None


@dataclass(frozen=True)
class WholeRun(DeviceMetrics):
    """The figures from time 0, which are what the wearer feels."""

    joints: dict[str, JointMetrics]


def counted_events(run: RunReader, events: Sequence[Event], first: int) -> dict[str, list[Event]]:
    """The events behind each count, from the row `first` on.

    A fault that began earlier and still holds at that row is a safety event too.
    """
    start = first / run.rate - 1e-9
    states = [e for e in events if e.time < start and e.kind in (*_FAULTS, "engage")]
    standing = [event for event in states[-1:] if event.kind != "engage" and run.rows > first]
    later = [event for event in events if event.time >= start]
    return {
        "safety_events": standing + [event for event in later if event.kind in _INTERVENTIONS],
        "joint_stop_hits": [event for event in later if event.kind == "joint_stop"],
    }


def device_metrics(
    run: RunReader,
    events: Sequence[Event],
    first: int,
    straps: StrapSpan,
    drives_off: tuple[float | None, float | None],
) -> DeviceMetrics:
    """From the row `first` on. `drives_off` is the RMS and the peak over the same rows."""
    counted = counted_events(run, events, first)
    return DeviceMetrics(
        strap_rms_nm=straps.rms_nm,
        strap_peak_nm=straps.peak_nm,
        strap_peak_time_s=straps.peak_time_s,
        strap_peak_joint=straps.peak_joint,
        strap_rms_ratio=ratio(straps.rms_nm, drives_off[0]),
        strap_peak_ratio=ratio(straps.peak_nm, drives_off[1]),
        safety_events=len(counted["safety_events"]),
        joint_stop_hits=len(counted["joint_stop_hits"]),
        missed_deadline_fraction=_missed_deadline_fraction(run, first),
        unmeasured_s=_unmeasured_s(run, first),
    )


def _missed_deadline_fraction(run: RunReader, first: int) -> float | None:
    if not run.in_real_time:
        return None
    control_hz = run.scenario["rates"]["control_hz"]
    late = [block > 1 / control_hz for block in run.whole("bench/tick_time")]
    counted = np.concatenate([[], *late])[first * control_hz // run.rate :]
    return float(counted.mean()) if len(counted) else None


def _unmeasured_s(run: RunReader, first: int) -> float | None:
    """The predictor had no new angle, or the bench had to guess where the wearer was."""
    flags = [("forecast/unmeasured", 1), ("human/measured", 0)]
    flags = [(name, value) for name, value in flags if run.has(name)]
    if not flags or first == run.rows:
        return None
    missing = (
        np.any([run.read(name, rows) == value for name, value in flags], axis=0)
        for rows in blocks(first, run.rows)
    )
    return sum(int(block.sum()) for block in missing) / run.rate
