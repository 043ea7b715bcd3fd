"""What a worst-case search returns."""

from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from typing import Any

from exobench.scenarios.requirements import ALWAYS
from exobench.stress.outcome import EFFORT, ERROR, PEAK_RATIO, WHOLE_PEAK, Outcome
from exobench.stress.people import PeopleResult
from exobench.stress.worst_case.space import Bounds

CAVEAT = "A search gives a lower bound: a worse case may lie within the same bounds."
SCORED_PEAK = "strap_peak_nm"


@dataclass(frozen=True)
class Trial:
    """One run of a search."""

    values: dict[str, float]
    """Where it lies within the bounds."""
    overrides: dict[str, Any]
    """What turns the searched scenario into this run."""
    outcome: Outcome
    person: str | None = None
    landmark: str | None = None
    """What `outage.phase` counts from."""

    @property
    def peak_nm(self) -> float | None:
        """Peak strap torque at any joint after settling. None if the run did not reach its end."""
        return self.outcome.metrics.get(SCORED_PEAK)

    @property
    def whole_peak_nm(self) -> float | None:
        """The same from time 0."""
        return self.outcome.metrics.get(WHOLE_PEAK)


@dataclass(frozen=True)
class WorstCase:
    """What a search found: a lower bound on the true worst case."""

    worst: Trial
    file: Path
    """The scenario that reproduces `worst`."""
    bounds: Bounds
    landmark: str | None
    """What `outage.phase` counts from, in `worst`."""
    trials: tuple[Trial, ...]
    ranked_on: str = SCORED_PEAK
    """The metric that was searched: after settling if there is an outage, else the whole run's."""
    people: PeopleResult | None = None
    page: Path | None = None
    warnings: tuple[str, ...] = ()
    """Keys that have no effect, and what the search could not try."""

    @property
    def errors(self) -> list[Trial]:
        """Runs that crashed, hung or were refused, and so could not be ranked."""
        return [trial for trial in self.trials if trial.outcome.verdict == ERROR]

    @property
    def failures(self) -> list[Trial]:
        """Runs that broke a requirement or diverged."""
        return [t for t in self.trials if not t.outcome.passed and t.outcome.verdict != ERROR]

    @property
    def timeouts(self) -> list[Trial]:
        """Runs in which the supervisor timed out."""
        return [trial for trial in self.trials if trial.outcome.timed_out]

    @property
    def whole_peak_nm(self) -> float | None:
        """The highest peak from time 0, in any of the runs."""
        peaks = (trial.whole_peak_nm for trial in self.trials)
        return max((peak for peak in peaks if peak is not None), default=None)

    def sentences(self) -> list[str]:
        """The answer in words."""
        worst = self.worst
        head = f"The worst of {len(self.trials)} runs" + (
            f", on {worst.person}," if worst.person else ""
        )
        peaks = [p for t in self.trials if (p := t.outcome.metrics.get(self.ranked_on)) is not None]
        if (peak := worst.outcome.metrics.get(self.ranked_on)) is None:
            return [f"{head} diverges."]
        stretch = "over the whole run" if self.ranked_on.startswith(ALWAYS) else "after settling"
        if worst.outcome.assists:
            return [
                f"{head} leaves the wearer {peak:.2f} of their effort {stretch} (their median:"
                f" {median(peaks):.2f}).",
                f"The highest strap torque of any run is {self.whole_peak_nm:.2f} N·m.",
            ]
        lines = [
            f"{head} has a peak strap torque of {peak:.2f} N·m {stretch}"
            f" (their median: {median(peaks):.2f})."
        ]
        if self.ranked_on == SCORED_PEAK and worst.whole_peak_nm is not None:
            lines.append(
                f"Over the whole run its peak is {worst.whole_peak_nm:.2f} N·m, and the highest of"
                f" any run is {self.whole_peak_nm:.2f} N·m."
            )
        if (ratio := worst.outcome.metrics.get(PEAK_RATIO)) is not None:
            lines.append(f"Its whole-run peak is {ratio:.2f} times that with the drives off.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        trials = [
            {
                "values": trial.values,
                "person": trial.person,
                "overrides": trial.overrides,
                "strap_peak_nm": trial.peak_nm,
                "whole_strap_peak_nm": trial.whole_peak_nm,
                "whole_strap_peak_ratio": trial.outcome.metrics.get(PEAK_RATIO),
                **({EFFORT: trial.outcome.metrics[EFFORT]} if trial.outcome.assists else {}),
                "timeouts": trial.outcome.timed_out,
                "verdict": trial.outcome.verdict,
                "reason": trial.outcome.reason,
            }
            for trial in self.trials
        ]
        return {
            "strap_peak_nm": self.worst.peak_nm,
            "whole_strap_peak_nm": self.whole_peak_nm,
            "ranked_on": self.ranked_on,
            "note": CAVEAT,
            "warnings": list(self.warnings),
            "file": str(self.file),
            "page": self.page and str(self.page),
            "worst": asdict(self.worst),
            "people": self.people and asdict(self.people),
            "bounds": dict(self.bounds),
            "landmark": self.landmark,
            "runs": len(trials),
            "failed": len(self.failures),
            "errors": len(self.errors),
            "timeouts": len(self.timeouts),
            "trials": trials,
        }
