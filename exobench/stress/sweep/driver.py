"""Handing out a sweep's runs, and keeping each as it finishes."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import ERROR
from exobench.stress.store import REPORT, Store, open_store
from exobench.stress.sweep.grid import Cell, Grid
from exobench.stress.sweep.manifest import Inputs, Manifest
from exobench.stress.sweep.ranking import CellSummary, rank
from exobench.stress.sweep.report import write_report
from exobench.stress.table import Table
from exobench.stress.workers.files import scenario_files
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

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        fields = asdict(self) | {"ranking": [asdict(cell) for cell in self.ranking]}
        return {k: str(value) if isinstance(value, Path) else value for k, value in fields.items()}


def sweep(
    scenario: str | Path | Scenario,
    vary: Mapping[str, Iterable[Any]],
    *,
    out: str | Path,
    seeds: int = 1,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    report: bool = True,
    progress: Callable[[float], None] | None = None,
) -> SweepResult:
    """Run every combination of the values in `vary`, such as `{"network.sensor.loss": [0, 0.1]}`.

    Every cell runs with the same `seeds` seeds, counted up from the scenario's. A sweep that
    `out` already holds is resumed, or extended by more values or seeds; any other change raises
    InputError. Runs go to `workers` local processes, or to the Dask cluster at `scheduler`.
    One that crashes or outlasts `timeout_s` is a row marked ERROR. `progress` is called with
    the fraction done.
    """
    grid = Grid(scenario, overrides or {}, vary, seeds)
    # This loads every cell, so a bad value is refused before anything is written or run.
    inputs = Inputs(
        path for cell in grid for path in scenario_files(grid.scenario(cell, check=True))
    )
    with (
        open_runner(workers, scheduler, timeout_s) as runner,
        open_store(Path(out), grid, Manifest.of(grid, inputs)) as store,
    ):
        (store.folder / REPORT).unlink(missing_ok=True)  # It would pass for the new results' own.
        table = Table(store, grid)
        reused = grid.runs - sum(1 for _ in _unfinished(store, grid))
        jobs = _jobs(store, grid, inputs)
        show = progress or (lambda fraction: None)
        show(reused / grid.runs)
        try:
            for done, ((cell, seed), outcome) in enumerate(runner.run(jobs), reused + 1):
                store.add(cell, seed, outcome)
                table.append(cell, seed, outcome)
                show(done / grid.runs)
        finally:
            table.rewrite()
        ranking = rank(store, grid)
        verdicts = dict(sum((Counter(cell.verdicts) for cell in ranking), Counter()))
        page = write_report(store, grid, ranking, verdicts) if report else None
    return SweepResult(store.folder, table.path, page, grid.runs, reused, verdicts, ranking)


def _jobs(store: Store, grid: Grid, inputs: Inputs) -> Iterator[tuple[tuple[Cell, int], Scenario]]:
    for run in _unfinished(store, grid):
        inputs.check_unchanged()  # The runner reads a job's files as it draws the job.
        yield run, store.scenario(*run)


def _unfinished(store: Store, grid: Grid) -> Iterator[tuple[Cell, int]]:
    """The runs still to do. An ERROR is among them: it may have been the machine's fault."""
    for cell in grid:
        outcomes = store.outcomes(cell)
        for seed in grid.seeds:
            if seed not in outcomes or outcomes[seed].verdict == ERROR:
                yield cell, seed
