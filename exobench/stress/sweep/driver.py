"""Handing out a sweep's runs, and keeping each as it finishes."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from exobench.errors import InputError
from exobench.scenarios.schema import Scenario
from exobench.stress import first_release
from exobench.stress.notices import announce, idle_keys
from exobench.stress.outcome import ZERO_BASELINE
from exobench.stress.people import People, PeopleResult, PeopleSource
from exobench.stress.store import FolderTakenError, InputFiles, default_folders
from exobench.stress.sweep.cost import announce_cost
from exobench.stress.sweep.folder import SweepFolder, SweepRun, open_sweep
from exobench.stress.sweep.grid import Grid
from exobench.stress.sweep.ranking import CellSummary, rank
from exobench.stress.sweep.report import write_report
from exobench.stress.workers.runner import open_runner


@dataclass(frozen=True)
class SweepResult:
    """A finished sweep. docs/sweeps.md defines the columns and the ranking."""

    folder: Path
    results: Path
    report: Path | None
    runs: int
    reused: int
    """How many of the runs an earlier start had finished."""
    verdicts: dict[str, int]
    ranking: tuple[CellSummary, ...]
    """Every cell, best first."""
    people: PeopleResult | None = None
    """Of the best cell."""
    warnings: tuple[str, ...] = ()
    """Keys that have no effect, and runs from an earlier release."""

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        fields = asdict(self) | {"ranking": [asdict(cell) for cell in self.ranking]}
        return {k: str(value) if isinstance(value, Path) else value for k, value in fields.items()}


def sweep(
    scenario: str | Path | Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    out: str | Path | None = None,
    seeds: int = 1,
    people: People | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    report: bool = True,
    progress: Callable[[float], None] | None = None,
) -> SweepResult:
    """Run every combination of the values in `vary`, such as `{"network.sensor.loss": [0, 0.1]}`.

    Every cell runs with the same `seeds` seeds, counted up from the scenario's, and on each of
    `people`: a folder of recordings, or a number of generated people. A sweep that `out` (default:
    runs/NAME-sweep) already holds is resumed, or extended by more values, seeds or people; any
    other change raises InputError. Runs go to `workers` local processes, or to the Dask cluster at
    `scheduler`. One that crashes or outlasts `timeout_s` is a row marked ERROR. `progress` is
    called with the fraction done.
    """
    source = None if people is None else PeopleSource(people)
    grid = Grid(scenario, overrides or {}, vary or {}, seeds)
    announce_cost(grid.runs, grid.scenario(next(iter(grid))), workers, each_person=bool(source))
    if source:
        grid = Grid(scenario, overrides or {}, grid.axes, seeds, source)
    # This loads every cell, so a bad value is refused before anything is written or run.
    warnings = idle_keys((grid.scenario(cell, check=True) for cell in grid), grid.axes, grid.cohort)
    with ExitStack() as stack:
        runner = stack.enter_context(open_runner(workers, scheduler, timeout_s, bool(source)))
        inputs = InputFiles()
        folders = default_folders(grid.name, "sweep") if out is None else [Path(out)]
        for path in folders:
            try:
                folder = stack.enter_context(open_sweep(path, grid, inputs))
                break
            except FolderTakenError as refusal:
                if out is None:
                    continue
                with first_release.fallback(scenario, refusal) as (then, note):
                    grid = Grid(then, overrides or {}, grid.axes, seeds, source)
                    folder = stack.enter_context(open_sweep(path, grid, inputs))
                    warnings.append(note)
        warnings += folder.notes()
        announce(warnings, grid.cohort.messages() if grid.cohort else ())
        done = grid.runs - sum(1 for _ in folder.unfinished())
        unreadable = len(grid.cohort.unreadable) if grid.cohort else 0
        reused = done - unreadable * grid.runs // (len(grid.people) + unreadable)
        show = progress or (lambda fraction: None)
        show(done / grid.runs)
        try:
            for run, outcome in runner.run(_jobs(folder, inputs)):
                folder.add(run, outcome)
                done += 1
                show(done / grid.runs)
        finally:
            folder.table.rewrite()
        ranking = rank(folder)
        if all(run.outcome.unmet == [ZERO_BASELINE] for cell in grid for run in folder.runs(cell)):
            raise InputError(ranking[0].reason)
        verdicts = dict(sum((Counter(cell.verdicts) for cell in ranking), Counter()))
        page = write_report(folder, ranking, verdicts, warnings) if report else None
    return SweepResult(
        folder=folder.path,
        results=folder.table.path,
        report=page,
        runs=grid.runs,
        reused=reused,
        verdicts=verdicts,
        ranking=ranking,
        people=ranking[0].people,
        warnings=tuple(warnings),
    )


def _jobs(folder: SweepFolder, inputs: InputFiles) -> Iterator[tuple[SweepRun, Scenario]]:
    for run in folder.unfinished():
        inputs.check_unchanged()  # The runner reads a job's files as it draws the job.
        yield run, folder.scenario(*run)
