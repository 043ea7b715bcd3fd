"""What is kept of a run that is one of many."""

from dataclasses import asdict, dataclass, field

from exobench.analysis.metrics import JOINT_METRIC_LABELS
from exobench.analysis.result import RunResult

ERROR = "ERROR"
RMS_RATIO = "always.strap_rms_ratio"
PEAK_RATIO = "always.strap_peak_ratio"
WHOLE_PEAK = "always.strap_peak_nm"
EFFORT_RATIO = "always.effort_ratio"
EFFORT = "effort_fraction"
ZERO_BASELINE = "drives_off"
"""In `unmet` of an ERROR: a ratio limit was refused, since the drives-off torque is zero."""


@dataclass(frozen=True)
class Outcome:
    """A run's verdict and figures, without its signals."""

    verdict: str
    """As `RunResult.verdict`, or ERROR for a crash, a hang or bad input."""
    passed: bool
    reason: str
    """Why it did not pass."""
    metrics: dict[str, float | None] = field(default_factory=dict)
    """The worst joint (`lag_ms`), the device (`always.strap_peak_nm`), each joint (`lag_ms.hip_r`)
    and each link (`sensor.loss`). A run that did not reach its end has none: they would flatter."""
    wall_s: float = 0.0
    unmet: list[str] = field(default_factory=list)
    """The keys of `[require]` that it broke."""
    warnings: str = ""
    straps: dict[str, float | None] = field(default_factory=dict)
    """`RunResult.straps`, if it reached its end."""
    timeouts: list[str] | None = None
    """The links on which the supervisor timed out. The first release did not record them."""

    @property
    def assists(self) -> bool:
        """Whether it measured a worn device, which is judged by effort and not by strap torque."""
        return EFFORT in self.metrics

    @property
    def timed_out(self) -> list[str]:
        """`timeouts`, or where those were not recorded, the ones that `reason` names."""
        if self.timeouts is not None:
            return self.timeouts
        return [
            link for link in ("sensor", "feedback", "command") if f"stale_{link}" in self.reason
        ]


def failure(reason: str) -> Outcome:
    """The outcome of a run that could not be judged."""
    return Outcome(ERROR, False, reason)


def as_test(outcome: Outcome) -> Outcome:
    """For a study whose answer is a pass: a run that no limit applied to has not earned one."""
    if outcome.verdict != "NO REQUIREMENTS":
        return outcome
    return failure("No limit in [require] applies to this run, so it cannot fail. Add one.")


def summarise(result: RunResult) -> Outcome:
    """The outcome of a run that was measured."""
    complete = result.status == "complete"
    stale = {event.kind for event in result.events if event.kind.startswith("stale_")}
    return Outcome(
        verdict=result.verdict,
        passed=result.passed,
        reason=" ".join(result.reasons),
        metrics=_metrics(result) if complete else {},
        unmet=list(dict.fromkeys(check.key for check in result.checks if not check.passed)),
        warnings=" ".join(result.warnings),
        straps=asdict(result.straps) if complete else {},
        timeouts=sorted(kind.removeprefix("stale_") for kind in stale),
    )


def _metrics(result: RunResult) -> dict[str, float | None]:
    metrics: dict[str, float | None] = {}
    for key in JOINT_METRIC_LABELS:
        values = [getattr(joint, key) for joint in result.joints.values()]
        # Only a lag is as bad below zero as above it.
        size = abs if key == "lag_ms" else float
        metrics[key] = None if None in values else max(values, key=size)
    metrics |= result.figures()
    for name, joint in result.joints.items():
        metrics |= {f"{key}.{name}": value for key, value in asdict(joint).items()}
    for side, foot in result.ground.items():
        metrics |= {f"ground_{side}.{key}": value for key, value in asdict(foot).items()}
    for name, link in result.links.items():
        metrics |= {f"{name}.{key}": value for key, value in asdict(link).items()}
    return metrics
