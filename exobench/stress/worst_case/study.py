"""From a scenario to its worst case, saved as a scenario that reproduces it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from exobench.errors import InputError
from exobench.files.limits import check_runs
from exobench.files.output import check_writable, write_text
from exobench.files.text import printable
from exobench.scenarios.load import load_scenario
from exobench.scenarios.origin import flattened, stored_text
from exobench.scenarios.schema import Scenario
from exobench.stress.notices import announce, idle_keys
from exobench.stress.people import People, PeopleSource, PersonRun, summarise_people
from exobench.stress.people.page import write_people_page
from exobench.stress.workers.runner import open_runner
from exobench.stress.worst_case.result import CAVEAT, Trial, WorstCase
from exobench.stress.worst_case.search import FEWEST_RUNS, PeakSearch
from exobench.stress.worst_case.space import LENGTH, Bounds, SearchSpace, default_bounds

_RUNS = 60


def worst_case(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    bounds: Bounds | None = None,
    people: People | None = None,
    link: str = "sensor",
    runs: int | None = None,
    search_seed: int = 0,
    out: str | Path = "worst-case.toml",
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> WorstCase:
    """Search `bounds` in at most `runs` runs, and save the worst as the scenario `out`.

    `bounds` gives (low, high) for numeric keys, and for `outage.phase`, `outage.duration_ms` and
    `outage.stride` of an outage on `link`. Each of `people`, a folder of recordings or a number of
    generated people, is run at least once, and a page is written beside `out`. `runs` defaults to
    60, and one more for each of them. The answer does not depend on the workers.
    """
    if runs is not None and runs < FEWEST_RUNS:
        raise InputError(f"--runs is {runs}, but a search needs at least {FEWEST_RUNS}.")
    check_runs(runs or _RUNS, f"--runs {runs}")
    if search_seed < 0:
        raise InputError(f"--search-seed is {search_seed}, but it cannot be negative.")
    base = load_scenario(scenario, overrides)
    fixed = dict(flattened(overrides or {}))
    if not bounds:
        defaults = default_bounds(base, people is not None)
        bounds = {key: ends for key, ends in defaults.items() if key not in fixed}
        chosen = []
    else:
        chosen = list(bounds)
    if both := [key for key in bounds if key in fixed]:
        raise InputError(f"{both[0]} is both set and bounded. Leave one out.")
    cohort = None if people is None else PeopleSource(people).cohort([base], [*fixed, *bounds])
    space = SearchSpace(base, bounds, link, cohort)
    file = Path(out)
    check_writable(file, overwrite)
    page = file.with_suffix(".html")
    if cohort:
        check_writable(page, overwrite, ".html")
    unchosen = tuple(f"{key} " for key in bounds if key not in chosen)
    warnings = [w for w in idle_keys(space.corners, chosen, cohort) if not w.startswith(unchosen)]
    count = len(cohort.participants) if cohort else 0
    if runs is not None and runs <= count:
        warnings.append(
            f"--runs is {runs}, so each of the {count} wearers is run once, with no search."
        )
    announce(warnings, cohort.messages() if cohort else ())
    with open_runner(workers, scheduler, timeout_s, bool(cohort)) as runner:
        search = PeakSearch(space, runner, max(runs or _RUNS + count, count), progress)
        trials = search.run(search_seed)
    worst = max(trials, key=search.severity)
    if search.severity(worst) < 0:
        raise InputError(f"No run gave a strap torque. The first: {worst.outcome.reason}")
    untried = list(_untried(space, trials))
    announce(untried)
    result = WorstCase(
        worst=worst,
        file=file,
        bounds=space.bounds,
        landmark=worst.landmark,
        trials=tuple(trials),
        ranked_on=search.metric,
        warnings=(*warnings, *untried),
    )
    _save(result, space.scenario(worst.overrides))
    if cohort is None:
        return result
    made = (PersonRun(trial.person, base.seed, trial.outcome) for trial in trials)
    summary = summarise_people(cohort, made, worst.person)
    lead = [" ".join(result.sentences()), f"It is saved as {file}. {CAVEAT}"]
    title = f"Worst case of {base.name}"
    write_people_page(page, title, summary.passed, lead, result.warnings, {"": summary})
    return replace(result, people=summary, page=page)


def _untried(space: SearchSpace, trials: Sequence[Trial]) -> Iterator[str]:
    """A search that never met the timeout says nothing of how the leg lets go and takes over."""
    supervised = space.has_outage and space.corners[0].safety.enabled
    measured = [trial for trial in trials if trial.outcome.metrics]
    if supervised and measured and not any(t.outcome.timed_out for t in trials):
        timeout = f"{space.link}_timeout_ms"
        yield (
            f"No outage reached the supervisor's timeout (safety.{timeout} ="
            f" {getattr(space.corners[0].safety, timeout):g}), so its taking over is untested."
            f" Raise the bound of {LENGTH}, or use a longer run."
        )


def _save(result: WorstCase, scenario: Scenario) -> None:
    worst = result.worst
    lines = [*result.sentences(), CAVEAT] + [
        f"{key} = {worst.values[key]}, from {low:g} to {high:g}"
        for key, (low, high) in result.bounds.items()
    ]
    header = "".join(f"# {' '.join(printable(line).splitlines())}\n" for line in lines)
    table = scenario.to_dict() | {"name": f"{scenario.name[:89]} worst case"}
    write_text(result.file, header + stored_text(table))
