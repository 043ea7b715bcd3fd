"""What a gate returns."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from exobench.stress.outcome import ERROR, Outcome
from exobench.stress.people import PeopleResult


@dataclass(frozen=True)
class Case:
    """One scenario with one seed, on one person. One that could not be loaded has no seed."""

    scenario: str
    seed: int | None
    outcome: Outcome
    person: str | None = None


@dataclass(frozen=True)
class CheckResult:
    """Every case of a gate."""

    cases: tuple[Case, ...]
    people: PeopleResult | None = None
    """Over all scenarios."""
    page: Path | None = None
    warnings: tuple[str, ...] = ()
    """Keys that have no effect."""

    @property
    def passed(self) -> bool:
        """Whether every case did."""
        return all(case.outcome.passed for case in self.cases)

    @property
    def counts(self) -> dict[str, int]:
        """How many cases passed, failed or diverged, and could not be judged."""
        passed = sum(case.outcome.passed for case in self.cases)
        errors = sum(case.outcome.verdict == ERROR for case in self.cases)
        return {"passed": passed, "failed": len(self.cases) - passed - errors, "errors": errors}

    @property
    def sentence(self) -> str:
        """The counts in words."""
        return "{passed} passed, {failed} failed, {errors} could not be judged.".format(
            **self.counts
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        return {
            "passed": self.passed,
            "counts": self.counts,
            "warnings": list(self.warnings),
            "people": self.people and asdict(self.people),
            "page": self.page and str(self.page),
            "cases": [
                {"scenario": case.scenario, "person": case.person, "seed": case.seed}
                | asdict(case.outcome)
                for case in self.cases
            ],
        }
