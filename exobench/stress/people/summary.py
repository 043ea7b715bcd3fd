"""Who is helped and who is fought: each person's whole run against the drives off."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from exobench.stress.outcome import EFFORT_RATIO, ERROR, PEAK_RATIO, RMS_RATIO, WHOLE_PEAK, Outcome
from exobench.stress.people.cohort import Cohort

_SEVERITY = {"DIVERGED": 3, "INCOMPLETE": 3, "FAIL": 2, ERROR: 1}
_TINY = 1e-12


class PersonRun(NamedTuple):
    """One run, and the name of the participant, which is None in a study without people."""

    name: str | None
    seed: int
    outcome: Outcome


@dataclass(frozen=True)
class PersonResult:
    """One recording or generated person. Each figure is the worst of their runs, from time 0."""

    name: str
    person: str
    """Whose recording it is, by index.csv. Otherwise the same as `name`."""
    runs: int
    passed: bool
    verdict: str
    reason: str
    strap_rms_ratio: float | None
    strap_peak_ratio: float | None
    strap_peak_nm: float | None
    effort_ratio: float | None = None
    """For a worn device: the wearer's effort, as a ratio to the drives off."""

    @property
    def ratio(self) -> float | None:
        """Below 1 if the drives help: that of effort for a worn device, else of strap torque."""
        return self.strap_rms_ratio if self.effort_ratio is None else self.effort_ratio


@dataclass(frozen=True)
class RatioSummary:
    """A whole-run ratio to the drives off, over all people."""

    geometric_mean: float | None
    """Each person counts once. None if a run lacks the ratio: the others would flatter it."""
    worst: float | None
    worst_person: str | None


@dataclass(frozen=True)
class PeopleResult:
    """A study's answer for its people. docs/sweeps.md defines each figure."""

    sentence: str
    worst_person: str
    passed: bool
    """Every run passed, and every recording could be read."""
    source: str
    persons: int
    """How many different people the results are of."""
    helped: int
    """Results with a whole-run RMS ratio below 1."""
    fought: int
    strap_rms_ratio: RatioSummary
    strap_peak_ratio: RatioSummary
    results: tuple[PersonResult, ...]
    """Worst first."""
    unreadable: dict[str, str]
    lacking_joints: dict[str, list[str]]
    passed_over: tuple[str, ...]
    assumed: dict[str, list[str]]
    notes: tuple[str, ...]
    effort_ratio: RatioSummary | None = None
    """For a worn device, whose `helped` and `fought` go by it."""


def summarise_people(
    cohort: Cohort, runs: Iterable[PersonRun], worst: str | None = None
) -> PeopleResult:
    """Sum up the runs of a cohort. `worst` names the worst person by the study's own rule."""
    runs = [run for run in runs if run.name in cohort.participants]
    by_name: dict[str, list[Outcome]] = {}
    for run in runs:
        by_name.setdefault(str(run.name), []).append(run.outcome)
    results = [_result(name, cohort, outcomes) for name, outcomes in by_name.items()]
    results.sort(key=lambda r: (r.name == worst, *_badness(r.verdict, r.ratio)), reverse=True)
    ratios = [each.ratio for each in results if each.ratio is not None]
    helped = sum(ratio < 1 for ratio in ratios)
    rms = _ratio_summary(cohort, runs, RMS_RATIO)
    assists = any(run.outcome.assists for run in runs)
    effort = _ratio_summary(cohort, runs, EFFORT_RATIO) if assists else None
    return PeopleResult(
        sentence=_sentence(cohort, results, helped, len(ratios) - helped, effort or rms),
        worst_person=results[0].name,
        passed=all(each.passed for each in results) and not cohort.unreadable,
        source=cohort.source,
        persons=len({each.person for each in results}),
        helped=helped,
        fought=len(ratios) - helped,
        strap_rms_ratio=rms,
        strap_peak_ratio=_ratio_summary(cohort, runs, PEAK_RATIO),
        results=tuple(results),
        unreadable=cohort.unreadable,
        lacking_joints=cohort.lacking,
        passed_over=tuple(cohort.passed_over),
        assumed=cohort.assumed,
        notes=tuple(cohort.messages()),
        effort_ratio=effort,
    )


def by_person(cohort: Cohort, runs: Iterable[PersonRun]) -> list[list[Outcome]]:
    """The runs of each person who could be read, whatever their recording and seed."""
    groups: dict[str, list[Outcome]] = {}
    for run in runs:
        if run.name in cohort.participants:
            groups.setdefault(cohort.participants[run.name].person, []).append(run.outcome)
    return list(groups.values())


def group_means(
    groups: Iterable[Sequence[Outcome]], metric: str, *, log: bool = False
) -> list[float] | None:
    """Each group's mean of a metric or its logarithm. None if a run lacks the metric."""
    means = []
    for group in groups:
        values = [value for run in group if (value := run.metrics.get(metric)) is not None]
        if len(values) < len(group):
            return None
        means.append(fmean(math.log(max(value, _TINY)) if log else value for value in values))
    return means


def badness(outcome: Outcome) -> tuple[int, float]:
    """Orders runs: diverged is worst, then failed, then not judged, and within each the ratio."""
    return _badness(
        outcome.verdict, outcome.metrics.get(EFFORT_RATIO if outcome.assists else RMS_RATIO)
    )


def _badness(verdict: str, ratio: float | None) -> tuple[int, float]:
    return _SEVERITY.get(verdict, 0), ratio or 0.0


def _result(name: str, cohort: Cohort, outcomes: Sequence[Outcome]) -> PersonResult:
    def highest(metric: str) -> float | None:
        values = group_means([[each] for each in outcomes], metric)
        return max(values) if values else None

    worst = max(outcomes, key=badness)
    return PersonResult(
        name=name,
        person=cohort.participants[name].person,
        runs=len(outcomes),
        passed=all(each.passed for each in outcomes),
        verdict=worst.verdict,
        reason=worst.reason,
        strap_rms_ratio=highest(RMS_RATIO),
        strap_peak_ratio=highest(PEAK_RATIO),
        strap_peak_nm=highest(WHOLE_PEAK),
        effort_ratio=highest(EFFORT_RATIO),
    )


def _ratio_summary(cohort: Cohort, runs: Sequence[PersonRun], metric: str) -> RatioSummary:
    logs = group_means(by_person(cohort, runs), metric, log=True)
    known = [(v, run.name) for run in runs if (v := run.outcome.metrics.get(metric)) is not None]
    worst, name = max(known, default=(None, None))
    return RatioSummary(math.exp(fmean(logs)) if logs else None, worst, name)


def _sentence(
    cohort: Cohort, results: Sequence[PersonResult], helped: int, fought: int, rms: RatioSummary
) -> str:
    count = len(results)
    persons = len({each.person for each in results})
    who = f"{persons} {'person' if persons == 1 else 'people'}"
    who = who if persons == count else f"{count} recordings of {who}"
    text = f"Of {who}, the drives help {helped} and fight {fought}"
    if unmeasured := count - helped - fought:
        text += f", and {unmeasured} could not be compared with the drives off"
    text += "."
    if rms.worst is not None:
        mean = f"{rms.geometric_mean:.2f} in the geometric mean and " if rms.geometric_mean else ""
        what = "effort" if any(each.effort_ratio for each in results) else "strap torque"
        text += (
            f" Over the whole run, RMS {what} as a ratio to the drives off is {mean}"
            f"{rms.worst:.2f} at worst ({rms.worst_person})."
        )
    if failed := sum(not each.passed for each in results):
        text += f" {failed} of {count} did not pass."
    if cohort.unreadable:
        text += (
            f" This is no pass, because these could not be read: {', '.join(cohort.unreadable)}."
        )
    return text
