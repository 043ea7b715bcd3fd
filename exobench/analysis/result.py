"""A run's metrics, judged against its requirements."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from exobench.analysis.bench import BenchMetrics, bench_metrics
from exobench.analysis.caveats import run_warnings
from exobench.analysis.link_metrics import LinkMetrics, link_metrics
from exobench.analysis.link_summary import link_summaries
from exobench.analysis.metrics import (
    COUNT_LABELS,
    JOINT_METRIC_LABELS,
    GroundMetrics,
    JointMetrics,
    SegmentMetrics,
    measure,
)
from exobench.analysis.reader import RunReader, open_run
from exobench.errors import InputError
from exobench.sim.events import Event

_FAULTS = ("stale_sensor", "stale_feedback", "stale_command", "non_finite")
_INTERVENTIONS = (*_FAULTS, "torque_limit", "rate_limit", "harness_catch")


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
                *run_warnings(run, joints, ground, events, scored),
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
