"""Running many scenarios as one gate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from exobench.errors import InputError
from exobench.files.limits import check_runs
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.check.collect import collect
from exobench.stress.check.junit import write_junit
from exobench.stress.outcome import ERROR, Outcome, failure
from exobench.stress.workers.runner import open_runner


@dataclass(frozen=True)
class Case:
    """One scenario with one seed. One that could not be loaded has no seed."""

    scenario: str
    seed: int | None
    outcome: Outcome


@dataclass(frozen=True)
class CheckResult:
    cases: tuple[Case, ...]

    @property
    def passed(self) -> bool:
        return all(case.outcome.passed for case in self.cases)

    @property
    def counts(self) -> dict[str, int]:
        """How many cases passed, failed or diverged, and could not be judged."""
        passed = sum(case.outcome.passed for case in self.cases)
        errors = sum(case.outcome.verdict == ERROR for case in self.cases)
        return {"passed": passed, "failed": len(self.cases) - passed - errors, "errors": errors}

    def to_dict(self) -> dict[str, Any]:
        cases = [{"scenario": c.scenario, "seed": c.seed} | asdict(c.outcome) for c in self.cases]
        return {"passed": self.passed, "counts": self.counts, "cases": cases}


def check(
    sources: str | Path | Sequence[str | Path],
    overrides: Mapping[str, Any] | None = None,
    *,
    seeds: int = 1,
    junit: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> CheckResult:
    """Run folders, files or "standard", each scenario with `seeds` seeds from its own upwards.

    An empty folder, a bad file, a scenario with no requirement and a run that crashes are each a
    case with the verdict ERROR, and the others still run. `junit` is an XML file to write.
    """
    if junit:
        # This also finds a bad path early, and an earlier report cannot pass for this one.
        write_junit(Path(junit), [("check", None, failure("The check did not finish."))])
    sources = [sources] if isinstance(sources, str | Path) else sources
    if not sources:
        raise InputError("There is nothing to check. Name a folder, a file or standard.")
    if seeds < 1:
        raise InputError(f"--seeds is {seeds}, but it must be at least 1.")
    names: list[tuple[str, int | None]] = []
    outcomes: dict[int, Outcome] = {}
    jobs: dict[int, Scenario] = {}
    scenarios = list(_load(sources, overrides))
    check_runs(len(scenarios) * seeds, f"A check with --seeds {seeds}")
    for name, loaded in scenarios:
        if isinstance(loaded, InputError):
            outcomes[len(names)] = failure(str(loaded))
            names.append((name, None))
            continue
        for seed in range(loaded.seed, loaded.seed + seeds):
            jobs[len(names)] = loaded.model_copy(update={"seed": seed})
            names.append((name, seed))
    with open_runner(workers, scheduler, timeout_s) as runner:
        for index, outcome in runner.run(jobs.items()):
            outcomes[index] = outcome
            if progress:
                progress(len(outcomes) / len(names))
    rows = [(name, seed, outcomes[index]) for index, (name, seed) in enumerate(names)]
    if junit:
        write_junit(Path(junit), rows)
    return CheckResult(tuple(Case(*row) for row in rows))


def _load(
    sources: Sequence[str | Path], overrides: Mapping[str, Any] | None
) -> Iterator[tuple[str, Scenario | InputError]]:
    files: dict[str, Path] = {}
    for source in sources:
        try:
            files |= collect(source)
        except InputError as error:
            yield str(source), error
    for name, file in files.items():
        try:
            scenario = load_scenario(file, overrides)
        except InputError as error:
            yield name, InputError(str(error).removeprefix(f"{file}: "))
            continue
        if scenario.require.is_empty:
            yield name, InputError("It has no limit in [require], so it cannot fail. Add one.")
        else:
            yield name, scenario
