"""A run's metrics, judged against its requirements."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from exobench.analysis.assistance import ASSIST_METRIC_LABELS, Assistance, measure_assistance
from exobench.analysis.bench import BenchMetrics, bench_metrics
from exobench.analysis.caveats import hidden_by_settling, run_warnings
from exobench.analysis.device_metrics import DeviceMetrics, WholeRun, device_metrics
from exobench.analysis.drives_off import excused_ratio_limits
from exobench.analysis.link_metrics import LinkMetrics, link_metrics
from exobench.analysis.link_summary import link_summaries
from exobench.analysis.metrics import (
    FIGURE_LABELS,
    GroundMetrics,
    JointMetrics,
    SegmentMetrics,
    measure,
)
from exobench.analysis.reader import open_run
from exobench.analysis.straps import DRIVES_OFF, IDEAL_LINKS, StrapFigures, strap_span
from exobench.analysis.verdict import (
    Check,
    SpanFigures,
    failure_reasons,
    inapplicable_limits,
    judge,
)
from exobench.events import Event
from exobench.scenarios.requirements import ALWAYS

_UNKNOWN = StrapFigures(None, None, None, None)
_UNMEASURED = DeviceMetrics(None, None, None, None, None, None, 0, 0, None, None)


@dataclass(frozen=True)
class RunResult:
    """What a run showed: from time 0 in `always`, and elsewhere after `settle_s`.

    docs/metrics.md defines each figure and verdict.
    """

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
    device: DeviceMetrics = _UNMEASURED
    always: WholeRun = field(default_factory=lambda: WholeRun(**vars(_UNMEASURED), joints={}))
    drives_off: StrapFigures | None = None
    """Of the same run with the drives off, if that was made."""
    unchecked: dict[str, str] = field(default_factory=dict)
    """The limits that do not apply to this run, each with the reason."""
    baseline: "RunResult | None" = None
    """The run that `exobench.run` was asked to compare this one with."""
    assistance: Assistance | None = None
    """For a worn device."""
    whole_assistance: Assistance | None = None
    """The same from time 0."""

    @property
    def straps(self) -> StrapFigures:
        """The strap torque over all joints, in the form of `drives_off`."""
        scored = self.device
        whole = self.always
        straps = scored.strap_rms_nm, scored.strap_peak_nm, whole.strap_rms_nm, whole.strap_peak_nm
        spans = self.assistance, self.whole_assistance
        return StrapFigures(*straps, *(span.effort_rms_nm if span else None for span in spans))

    def figures(self) -> dict[str, float | None]:
        """The figures of the whole device by key, such as `always.strap_peak_ratio`."""
        spans = {"": self.assistance, ALWAYS: self.whole_assistance}
        return {
            prefix + key: getattr(span, key)
            for prefix, span in spans.items()
            for key in (ASSIST_METRIC_LABELS if span else ())
        } | {
            key: getattr(
                self.always if key.startswith(ALWAYS) else self.device, key.removeprefix(ALWAYS)
            )
            for key in FIGURE_LABELS
        }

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
            for key, value in asdict(replace(self, baseline=None)).items()
            if key != "baseline"
        }
        return {
            "verdict": self.verdict,
            "passed": self.passed,
            **fields,
            "folder": str(self.folder),
            "file": str(self.file),
            "events": [event._asdict() for event in self.events],
        } | ({"baseline": self.baseline.to_dict()} if self.baseline else {})


def load_result(folder_or_h5: str | Path) -> RunResult:
    """Measure and judge a recorded run, given its folder or its run.h5."""
    return measure_run(folder_or_h5, own=False)


def measure_run(
    folder_or_h5: str | Path,
    *,
    own: bool,
    drives_off: StrapFigures | None = None,
    ideal_links: StrapFigures | None = None,
) -> RunResult:
    """`own` is as for `open_run`. The other runs' figures default to what the run has stored."""
    with open_run(folder_or_h5, own=own) as run:
        if drives_off is None and DRIVES_OFF in run.fitted:
            drives_off = StrapFigures(**run.fitted[DRIVES_OFF])
        unchecked = inapplicable_limits(run) | excused_ratio_limits(run.scenario, drives_off)
        # A run that ended early met only a part of the motion that the drives-off run met.
        off = drives_off if drives_off and run.status == "complete" else _UNKNOWN
        joints, ground, segments, whole_joints = measure(run)
        events = run.events()
        device = device_metrics(
            run, events, run.first, strap_span(run, run.first), (off.rms_nm, off.peak_nm)
        )
        whole = device_metrics(
            run, events, 0, strap_span(run, 0), (off.whole_rms_nm, off.whole_peak_nm)
        )
        if ideal_links is None and IDEAL_LINKS in run.fitted:
            ideal_links = StrapFigures(**run.fitted[IDEAL_LINKS])
        ideal = ideal_links if ideal_links and run.status == "complete" else _UNKNOWN
        assistance = measure_assistance(run, run.first, off.effort_rms_nm, ideal.effort_rms_nm)
        whole_assistance = measure_assistance(
            run, 0, off.whole_effort_rms_nm, ideal.whole_effort_rms_nm
        )
        stretches = (
            SpanFigures(run.first, device, joints, assistance),
            SpanFigures(0, whole, whole_joints, whole_assistance),
        )
        checks = tuple(judge(run, *stretches, unchecked))
        scored = [event for event in events if event.time >= run.settle - 1e-9]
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
            safety_events=device.safety_events,
            joint_stop_hits=device.joint_stop_hits,
            checks=checks,
            reasons=tuple(failure_reasons(run, checks, events)),
            warnings=(
                *hidden_by_settling(*stretches, off.whole_peak_nm),
                *run_warnings(run, joints, ground, events, scored),
                *(bench.warnings() if bench else ()),
            ),
            device=device,
            always=WholeRun(**vars(whole), joints=whole_joints),
            drives_off=drives_off,
            unchecked=unchecked,
            bench=bench,
            assistance=assistance,
            whole_assistance=whole_assistance,
        )
