"""A run's figures held against its limits, and the reasons why it fails."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from exobench.analysis.assistance import ASSIST_METRIC_LABELS, Assistance
from exobench.analysis.device_metrics import DeviceMetrics, counted_events
from exobench.analysis.metrics import DEVICE_METRIC_LABELS, JOINT_METRIC_LABELS, JointMetrics
from exobench.analysis.reader import RunReader
from exobench.devices.wire import Notice
from exobench.errors import InputError
from exobench.events import Event
from exobench.scenarios.requirements import ALWAYS, by_joint, given_limits


@dataclass(frozen=True)
class Check:
    """One requirement on one joint, or on the whole device if `joint` is None."""

    key: str
    """Below `require`, such as `max_lag_ms` or `always.max_strap_peak_ratio`."""
    joint: str | None
    limit: float
    value: float | None
    passed: bool

    @property
    def label(self) -> str:
        """The figure in words."""
        label = (JOINT_METRIC_LABELS | DEVICE_METRIC_LABELS | ASSIST_METRIC_LABELS)[
            _metric(self.key)
        ]
        label = f"{label} at {self.joint}" if self.joint else label
        return f"{label}, whole run" if self.key.startswith(ALWAYS) else label


class SpanFigures(NamedTuple):
    """The figures of a run from the row `first` on."""

    first: int
    device: DeviceMetrics
    joints: Mapping[str, JointMetrics]
    assistance: Assistance | None = None


def inapplicable_limits(run: RunReader) -> dict[str, str]:
    """The limits that no run of this kind could break, each with the reason."""
    reasons = {}
    for key, _ in given_limits(run.scenario.get("require", {})):
        if _metric(key).startswith("deviation_") and not run.has("human/intended"):
            reasons[key] = "this wearer keeps to their motion, whatever the straps do"
        elif _metric(key) == "missed_deadline_fraction" and not run.in_real_time:
            reasons[key] = "a simulation has no deadlines"
    return reasons


def judge(
    run: RunReader, scored: SpanFigures, whole: SpanFigures, skipped: Mapping[str, str]
) -> Iterator[Check]:
    """A Check for each limit and joint. A figure that is unknown does not meet its limit."""
    for key, limit in given_limits(run.scenario.get("require", {})):
        first, device, joints, assistance = whole if key.startswith(ALWAYS) else scored
        metric = _metric(key)
        if key in skipped:
            continue
        if metric in DEVICE_METRIC_LABELS:
            yield _check(key, None, limit, getattr(device, metric) if run.rows > first else None)
        elif metric in ASSIST_METRIC_LABELS:
            yield _check(key, None, limit, getattr(assistance, metric, None))
        elif metric in JOINT_METRIC_LABELS:
            for joint, bound in by_joint(limit, run.joints).items():
                yield _check(key, joint, bound, getattr(joints.get(joint), metric, None))
        else:
            raise InputError(f"{run.path} requires {key}, which this release cannot measure.")


def failure_reasons(
    run: RunReader, checks: Sequence[Check], events: Sequence[Event]
) -> Iterator[str]:
    """A sentence for each cause of failure."""
    if run.status == "diverged":
        yield run.message or f"The run diverged at {run.end:g} s."
    elif run.status != "complete":
        yield f"The run stopped early, at {run.end:g} s. {run.message}".strip()
    elif any(Notice(event.kind, event.detail).reader_failed for event in events):
        yield "The process that read the ports ended during the run."  # In a first-release file.
    if run.rows == run.first:
        if checks:
            yield f"No requirement could be checked: nothing follows settle_s ({run.settle:g} s)."
        return
    if checks and not any((block == 1).any() for block in run.authority()):
        yield "The controller never had full authority after settling, so it was not tested."
        if any((block == 1).any() for block in run.scored("safety/authority")):
            yield (
                "The forecast was never good enough to end the soft start. To let it lead all the"
                " same, set reference.soft_start = false."
            )
    for check in checks:
        if check.value is None:
            yield f"{check.label} could not be computed, so {check.key} is not met."
            if _metric(check.key) == "benefit_kept":
                yield "It needs a run with ideal links in which the device saves at least 1 %."
        elif not check.passed:
            reason = f"{check.label}: {check.value:.5g}, beyond the limit of {check.limit:g}."
            counted = counted_events(run, events, 0 if check.key.startswith(ALWAYS) else run.first)
            for first in counted.get(_metric(check.key), [])[:1]:
                reason += f" The first was {first.kind} at {first.time:.2f} s ({first.detail})."
            yield reason


def _metric(key: str) -> str:
    return key.removeprefix(ALWAYS).removeprefix("max_").removeprefix("min_")


def _check(key: str, joint: str | None, limit: float, value: float | None) -> Check:
    if value is None:
        return Check(key, joint, limit, None, False)
    size = abs(value) if _metric(key).startswith(("lag_", "timing_error_")) else value
    is_least = key.removeprefix(ALWAYS).startswith("min_")
    return Check(key, joint, limit, value, size >= limit if is_least else size <= limit)
