"""A run's metrics, judged against its requirements."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from exobench.analysis.bench import BenchMetrics, bench_metrics
from exobench.analysis.link_summary import link_summaries
from exobench.analysis.metrics import (
    COUNT_LABELS,
    JOINT_METRIC_LABELS,
    GroundMetrics,
    JointMetrics,
    LinkMetrics,
    SegmentMetrics,
    link_metrics,
    measure,
)
from exobench.analysis.reader import RunReader, open_run
from exobench.errors import InputError
from exobench.sim.events import Event

_FAULTS = ("stale_sensor", "stale_feedback", "stale_command", "non_finite")
_INTERVENTIONS = (*_FAULTS, "torque_limit", "rate_limit", "harness_catch")
_USUAL_OFFSET_DEG = 25
_DRAGGING_SHARE = 0.85
_USUAL_BELT_ERROR = 0.25


@dataclass(frozen=True)
class Check:
    """One requirement on one joint, or on the whole run if `joint` is None."""

    key: str
    joint: str | None
    limit: float
    value: float | None
    passed: bool

    @property
    def label(self) -> str:
        label = (JOINT_METRIC_LABELS | COUNT_LABELS)[self.key.removeprefix("max_")]
        return f"{label} at {self.joint}" if self.joint else label


@dataclass(frozen=True)
class RunResult:
    """What a run showed after `settle_s`. docs/metrics.md defines each figure and verdict."""

    folder: Path
    file: Path
    name: str
    status: str
    message: str
    scenario: dict[str, Any]
    fitted: dict[str, Any]
    """What was worked out rather than given: the legs' shape, offsets and the belt's speed."""
    scored_s: float
    joints: dict[str, JointMetrics]
    ground: dict[str, GroundMetrics]
    """By foot, "r" and "l". Empty without a treadmill."""
    segments: tuple[SegmentMetrics, ...]
    """The motion's labelled segments that reach into the scored time."""
    links: dict[str, LinkMetrics]
    events: tuple[Event, ...]
    safety_events: int
    joint_stop_hits: int
    checks: tuple[Check, ...]
    reasons: tuple[str, ...]
    """A sentence for each cause of failure."""
    warnings: tuple[str, ...]
    """What makes the figures misleading, even on a pass."""
    bench: BenchMetrics | None = None
    """For a bench run or its replay."""

    @property
    def passed(self) -> bool:
        return not self.reasons

    @property
    def verdict(self) -> str:
        """PASS, FAIL, DIVERGED, INCOMPLETE or NO REQUIREMENTS."""
        if self.status != "complete":
            return "DIVERGED" if self.status == "diverged" else "INCOMPLETE"
        if self.reasons:
            return "FAIL"
        return "PASS" if self.checks else "NO REQUIREMENTS"

    @property
    def link_summaries(self) -> dict[str, str]:
        """The settings in words, for each link that is not ideal."""
        return link_summaries(self.scenario["network"])

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON: an unknown figure is None."""
        fields = {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in asdict(self).items()
        }
        return {
            "verdict": self.verdict,
            "passed": self.passed,
            **fields,
            "folder": str(self.folder),
            "file": str(self.file),
            "events": [event._asdict() for event in self.events],
        }


def load_result(folder_or_h5: str | Path) -> RunResult:
    """Measure and judge a recorded run, given its folder or its run.h5."""
    return measure_run(folder_or_h5, own=False)


def measure_run(folder_or_h5: str | Path, *, own: bool) -> RunResult:
    """`own` is as for `open_run`."""
    with open_run(folder_or_h5, own=own) as run:
        joints, ground, segments = measure(run)
        events = run.events()
        scored = [event for event in events if event.time >= run.settle - 1e-9]
        interventions = _standing_fault(run, events) + [
            event for event in scored if event.kind in _INTERVENTIONS
        ]
        stops = [event for event in scored if event.kind == "joint_stop"]
        counted = {"safety_events": interventions, "joint_stop_hits": stops}
        checks = tuple(_checks(run, joints, counted))
        bench = bench_metrics(run)
        return RunResult(
            folder=run.path.parent,
            file=run.path,
            name=run.name,
            status=run.status,
            message=run.message,
            scenario=run.scenario,
            fitted=run.fitted,
            scored_s=(run.rows - run.first) / run.rate,
            joints=joints,
            ground=ground,
            segments=segments,
            links={link: link_metrics(run, link) for link in run.links},
            events=events,
            safety_events=len(interventions),
            joint_stop_hits=len(stops),
            checks=checks,
            reasons=tuple(_reasons(run, checks, counted)),
            warnings=(
                *_warnings(run, joints, len(stops)),
                *_link_warnings(run, scored),
                *_fit_warnings(run.fitted),
                *_gait_warnings(run, ground),
                *(
                    f"The gyro of {event.detail} reached the end of its range. Angles that rest on"
                    " it can be tens of degrees off: set the sensor to a wider range."
                    for event in events
                    if event.kind == "gyro_clipped"
                ),
                *(bench.warnings() if bench else ()),
            ),
            bench=bench,
        )


def _standing_fault(run: RunReader, events: Sequence[Event]) -> list[Event]:
    """The fault, if any, that began while settling and still holds when scoring starts."""
    states = [e for e in events if e.time < run.settle - 1e-9 and e.kind in (*_FAULTS, "engage")]
    return [event for event in states[-1:] if event.kind != "engage" and run.rows > run.first]


def _checks(
    run: RunReader, joints: Mapping[str, JointMetrics], counted: Mapping[str, list[Event]]
) -> Iterator[Check]:
    for key, limit in run.scenario.get("require", {}).items():
        field = key.removeprefix("max_")
        if field in counted:
            count = len(counted[field]) if run.rows > run.first else None
            yield Check(key, None, limit, count, count is not None and count <= limit)
        elif field in JOINT_METRIC_LABELS:
            limits = limit if isinstance(limit, dict) else dict.fromkeys(joints, limit)
            for joint, bound in limits.items():
                value = getattr(joints[joint], field) if joint in joints else None
                yield Check(key, joint, bound, value, value is not None and abs(value) <= bound)
        else:
            raise InputError(f"{run.path} requires {key}, which this release cannot measure.")


def _reasons(
    run: RunReader, checks: Sequence[Check], counted: Mapping[str, list[Event]]
) -> Iterator[str]:
    if run.status == "diverged":
        yield run.message or f"The run diverged at {run.end:g} s."
    elif run.status != "complete":
        yield f"The run stopped early, at {run.end:g} s. {run.message}".strip()
    if run.rows == run.first:
        if checks:
            yield f"No requirement could be checked: nothing follows settle_s ({run.settle:g} s)."
        return
    if checks and not any((block == 1).any() for block in run.scored("safety/authority")):
        yield "The controller never had full authority after settling, so it was not tested."
    for check in checks:
        if check.value is None:
            yield f"{check.label} could not be computed, so {check.key} is not met."
        elif not check.passed:
            reason = f"{check.label}: {check.value:.5g}, beyond the limit of {check.limit:g}."
            for first in counted.get(check.key.removeprefix("max_"), [])[:1]:
                reason += f" The first was {first.kind} at {first.time:.2f} s ({first.detail})."
            yield reason


def _warnings(run: RunReader, joints: Mapping[str, JointMetrics], stops: int) -> Iterator[str]:
    if run.rows == run.first:
        yield f"The run ended before settle_s ({run.settle:g} s), so it has no metrics."
        return
    of_scored = f"of the {(run.rows - run.first) / run.rate:g} s scored"
    if rows := sum(int((block < 1).sum()) for block in run.scored("safety/authority")):
        yield (
            f"The controller lacked full authority for {rows / run.rate:g} s {of_scored},"
            " so the figures partly describe a leg that it did not drive."
        )
    if rows := sum(int(np.isnan(b).any(axis=1).sum()) for b in run.scored("forecast/angle")):
        yield (
            f"There was no forecast for {rows / run.rate:g} s {of_scored}."
            " The forecast error leaves that time out."
        )
    if stops:
        yield f"Joint stop hits: {stops}. A stop, not the controller, held the joint there."
    for joint, metrics in joints.items():
        if metrics.saturated_s:
            yield f"{joint} was at its torque limit for {metrics.saturated_s:g} s {of_scored}."
        if None in (metrics.strap_rms_nm, metrics.tracking_rms_deg, metrics.torque_rms_nm):
            yield f"{joint} has values that are not finite, so some of its metrics are unknown."


def _fit_warnings(fitted: Mapping[str, Any]) -> Iterator[str]:
    for joint, offset in fitted.get("offsets_deg", {}).items():
        if abs(offset) > _USUAL_OFFSET_DEG:
            yield (
                f"{joint} is offset by {offset:.0f}°, more than labs' zeros differ."
                " Check the sign and the zero of that angle."
            )
    if abs((scale := fitted.get("belt_scale", 1)) - 1) > _USUAL_BELT_ERROR:
        yield (
            f"The belt ran at {scale:.2f} times the given speed, to match these legs."
            " Check the speed's unit and human.height_m."
        )
    if abs((ratio := fitted.get("belt_over_feet", 1)) - 1) > _USUAL_BELT_ERROR:
        yield (
            f"The belt ran at {ratio:.2f} times the speed of the standing feet, so they skidded."
            " That strains the straps whatever the controller does. Check the belt's speed."
        )


def _gait_warnings(run: RunReader, ground: Mapping[str, GroundMetrics]) -> Iterator[str]:
    """Swing and stance are told by the simulated force, which is void once walking breaks down."""
    shares = [foot.stance_share for foot in ground.values() if foot.stance_share is not None]
    if not shares or "belt_over_feet" not in run.fitted:
        return
    if max(shares) > _DRAGGING_SHARE:
        yield (
            f"A foot was on the belt {100 * max(shares):.0f} % of the time. Unless the wearer"
            " stood, it dragged, and the swing figures leave that out."
        )
    if sum(shares) < 1:
        yield "Both feet were off the belt at times. Unless the wearer ran, the body hopped."


def _link_warnings(run: RunReader, scored: Sequence[Event]) -> Iterator[str]:
    for detail in dict.fromkeys(event.detail for event in scored if event.kind == "queue_full"):
        yield f"The {detail}. They count as lost."
    for link in run.links:
        for outage in run.scenario["network"][link].get("outages", ()):
            if outage["start_s"] + outage["duration_ms"] / 1000 < run.settle:
                yield (
                    f"The {link} link's outage at {outage['start_s']:g} s is over before"
                    f" settle_s ({run.settle:g} s), so it is not scored."
                )
