"""Running many scenarios as one gate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from exobench.analysis.page import clear_page
from exobench.errors import InputError
from exobench.files.limits import check_runs
from exobench.files.output import check_writable
from exobench.scenarios.load import load_scenario
from exobench.scenarios.origin import flattened
from exobench.scenarios.schema import Scenario
from exobench.stress.check.collect import collect
from exobench.stress.check.junit import write_junit
from exobench.stress.check.result import Case, CheckResult
from exobench.stress.notices import announce, idle_keys
from exobench.stress.outcome import as_test, failure
from exobench.stress.people import Cohort, People, PeopleSource, PersonRun, summarise_people
from exobench.stress.people.cohort import merged
from exobench.stress.people.page import write_people_page
from exobench.stress.workers.runner import open_runner

_PAGE = Path("runs", "check.html")
_UNFINISHED = failure("The check did not finish.")


def check(
    sources: str | Path | Sequence[str | Path],
    overrides: Mapping[str, Any] | None = None,
    *,
    seeds: int = 1,
    people: People | None = None,
    out: str | Path | None = None,
    junit: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> CheckResult:
    """Run folders, files or "standard", each scenario with `seeds` seeds from its own upwards.

    An empty folder, a bad file, a scenario with no requirement and a run that crashes are each a
    case with the verdict ERROR, and the others still run. `junit` is an XML file to write.
    Every scenario runs on each of `people`, a folder of recordings or a number of generated
    people. Their page is `out` (default: runs/check.html).
    """
    if junit:
        # This also finds a bad path early, and an earlier report cannot pass for this one.
        write_junit(Path(junit), [Case("check", None, _UNFINISHED)])
    sources = [sources] if isinstance(sources, str | Path) else sources
    if not sources:
        raise InputError("There is nothing to check. Name a folder, a file or standard.")
    if seeds < 1:
        raise InputError(f"--seeds is {seeds}, but it must be at least 1.")
    if out is not None and people is None:
        raise InputError("--out is the page of the people, so it needs --people.")
    page = _PAGE if out is None else Path(out)
    source = None if people is None else PeopleSource(people)
    if source:
        check_writable(page, True, ".html")
        clear_page(page)
    plan = _Plan(seeds, source, [key for key, _ in flattened(overrides or {})])
    for name, loaded in _load(sources, overrides):
        plan.add(name, loaded)
    cohort = merged(list(plan.cohorts.values())) if plan.cohorts else None
    warnings = plan.warnings()
    announce(warnings, cohort.messages() if cohort else ())
    cases = plan.cases
    with open_runner(workers, scheduler, timeout_s, bool(source)) as runner:
        for done, (index, outcome) in enumerate(runner.run(plan.jobs()), 1):
            cases[index] = replace(cases[index], outcome=as_test(outcome))
            if progress:
                progress(done / plan.runs)
    if junit:
        write_junit(Path(junit), cases)
    result = CheckResult(tuple(cases), warnings=tuple(warnings))
    if cohort is None:
        return result
    runs = [
        (c.scenario, PersonRun(c.person, c.seed, c.outcome)) for c in cases if c.seed is not None
    ]
    summary = summarise_people(cohort, (run for _, run in runs))
    groups = {"All scenarios": summary}
    for name, own in plan.cohorts.items() if len(plan.cohorts) > 1 else ():
        groups[name] = summarise_people(own, (run for scenario, run in runs if scenario == name))
    lead = [result.sentence]
    lead += [f"{case.scenario}: {case.outcome.reason}" for case in cases if case.person is None]
    write_people_page(page, "Check", result.passed, lead, warnings, groups)
    return replace(result, people=summary, page=page)


class _Plan:
    """A gate's cases, in order. Those that are still to run have a seed."""

    def __init__(self, seeds: int, people: PeopleSource | None, fixed: Sequence[str]) -> None:
        self._seeds = seeds
        self._people = people
        self._fixed = fixed
        self._scenarios: dict[str, Scenario] = {}
        self.cohorts: dict[str, Cohort] = {}
        self.cases: list[Case] = []
        self.runs = 0

    def add(self, name: str, scenario: Scenario | InputError) -> None:
        if self._people and isinstance(scenario, Scenario):
            try:
                self.cohorts[name] = self._people.cohort([scenario], self._fixed)
            except InputError as error:
                scenario = error
        if isinstance(scenario, InputError):
            self.cases.append(Case(name, None, failure(str(scenario))))
            return
        self._scenarios[name] = scenario
        cohort = self.cohorts.get(name)
        people: Sequence[str | None] = list(cohort.participants) if cohort else [None]
        self.runs += len(people) * self._seeds
        check_runs(self.runs, f"A check with --seeds {self._seeds}")
        seeds = range(scenario.seed, scenario.seed + self._seeds)
        self.cases += [Case(name, seed, _UNFINISHED, person) for person in people for seed in seeds]
        for person, outcome in cohort.unreadable_runs().items() if cohort else ():
            self.cases.append(Case(name, None, outcome, person))

    def jobs(self) -> Iterator[tuple[int, Scenario]]:
        for index, case in enumerate(self.cases):
            if case.seed is not None:
                scenario = self._scenarios[case.scenario]
                if case.person is not None:
                    scenario = self.cohorts[case.scenario].scenario(case.person, scenario)
                yield index, scenario.model_copy(update={"seed": case.seed})

    def warnings(self) -> list[str]:
        """Each once, with its scenarios unless it holds for all."""
        where: dict[str, list[str]] = {}
        for name, scenario in self._scenarios.items():
            for warning in idle_keys([scenario], (), self.cohorts.get(name)):
                where.setdefault(warning, []).append(name)
        return [
            warning if len(names) == len(self._scenarios) else f"{', '.join(names)}: {warning}"
            for warning, names in where.items()
        ]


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
