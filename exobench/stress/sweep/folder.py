"""A sweep's folder: beginning or resuming it, and the runs that it holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import tomli_w

from exobench.files.output import replacing, write_text
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import ERROR, Outcome
from exobench.stress.people import PersonRun
from exobench.stress.store import (
    FolderTakenError,
    InputFiles,
    RunStore,
    open_store,
    refuse_foreign,
    version_notes,
)
from exobench.stress.sweep.grid import Grid, SweepCell
from exobench.stress.sweep.manifest import Manifest
from exobench.stress.table import RunTable, TableRow

REPORT = "report.html"
_RESULTS = "results.csv"
_MANIFEST = "sweep.json"
_CELLS = "cells"

SweepRun = tuple[SweepCell, str | None, int]
"""A cell, a participant's name and a seed."""


class SweepFolder:
    """An open sweep. It keeps results.csv in step with the store."""

    def __init__(self, path: Path, grid: Grid, store: RunStore, began_with: str) -> None:
        self.path = path
        self.grid = grid
        self._store = store
        self._began_with = began_with
        (path / REPORT).unlink(missing_ok=True)  # It would pass for the new results' own.
        self._write_cells()
        before = [*grid.axes, *(["person"] if grid.cohort else []), "seed", "verdict", "passed"]
        after = ["reason", "warnings", "cell", "wall_s"]
        self.table = RunTable(path / _RESULTS, before, after, self._rows)

    def runs(self, cell: SweepCell) -> list[PersonRun]:
        """The cell's finished runs, and an error for each seed of an unreadable recording."""
        runs = [
            PersonRun(person, seed, outcome)
            for person in self.grid.people
            for seed, outcome in self._store.outcomes(cell.entry(person)).items()
        ]
        unreadable = self.grid.cohort.unreadable_runs() if self.grid.cohort else {}
        for name, outcome in unreadable.items():
            runs += [PersonRun(name, seed, outcome) for seed in self.grid.seeds]
        return runs

    def unfinished(self) -> Iterator[SweepRun]:
        """The runs still to do. An ERROR is among them: it may have been the machine's fault."""
        for cell in self.grid:
            for person in self.grid.people:
                outcomes = self._store.outcomes(cell.entry(person))
                for seed in self.grid.seeds:
                    if seed not in outcomes or outcomes[seed].verdict == ERROR:
                        yield cell, person, seed

    def scenario(self, cell: SweepCell, person: str | None, seed: int) -> Scenario:
        """As it was when the sweep began."""
        return Scenario.model_validate(self._store.settings(cell.entry(person)) | {"seed": seed})

    def scenario_file(self, cell: SweepCell, person: str | None) -> Path:
        """What `exobench run` takes to repeat a run."""
        return self.path / _CELLS / f"{cell.entry(person)}.toml"

    def add(self, run: SweepRun, outcome: Outcome) -> None:
        """Keep a finished run."""
        cell, person, seed = run
        self._store.add(cell.entry(person), seed, outcome)
        self.table.append(self._row(cell, PersonRun(person, seed, outcome)))

    def notes(self) -> list[str]:
        """What the reader must know of runs that an earlier release made."""
        outcomes = (run.outcome for cell in self.grid for run in self.runs(cell))
        return version_notes(self._began_with, outcomes)

    def _rows(self) -> Iterator[TableRow]:
        return (self._row(cell, run) for cell in self.grid for run in self.runs(cell))

    def _row(self, cell: SweepCell, run: PersonRun) -> TableRow:
        name, seed, outcome = run
        person = [] if name is None else [name]
        before = [*cell.values.values(), *person, seed, outcome.verdict, outcome.passed]
        after = [outcome.reason, outcome.warnings, cell.entry(name), round(outcome.wall_s, 3)]
        return before, outcome.metrics, after

    def _write_cells(self) -> None:
        (self.path / _CELLS).mkdir(exist_ok=True)
        for cell in self.grid:
            for person in self.grid.people:
                text = "# A cell of a sweep, which writes it again on resuming. Edit a copy.\n"
                text += tomli_w.dumps(self._store.settings(cell.entry(person)))
                write_text(self.scenario_file(cell, person), text)


@contextmanager
def open_sweep(folder: Path, grid: Grid, inputs: InputFiles) -> Iterator[SweepFolder]:
    """Begin a sweep in `folder`, or go on with the one there. A refusal changes nothing."""
    _refuse_other_files(folder)
    with open_store(folder, "sweep") as store:
        entries = (entry for cell in grid for entry in grid.entries(cell))
        changes = [store.enter(name, scenario, inputs.add(scenario)) for name, scenario in entries]
        manifest = Manifest.of(grid, inputs)
        if (folder / _MANIFEST).exists():
            earlier = Manifest.read(folder / _MANIFEST)
            if conflict := earlier.conflict(manifest) or next(filter(None, changes), None):
                raise FolderTakenError(
                    f"{folder} holds another sweep: {conflict}. Results are never mixed."
                    " Choose another --out."
                )
            manifest.exobench_version = earlier.exobench_version
        with replacing(folder / _MANIFEST) as file:
            file.write(manifest.model_dump_json(indent=2) + "\n")
        store.accept()
        yield SweepFolder(folder, grid, store, manifest.exobench_version)


def _refuse_other_files(folder: Path) -> None:
    if (folder / _MANIFEST).exists():
        Manifest.read(folder / _MANIFEST)
    else:
        refuse_foreign(folder, "sweep", (_RESULTS, REPORT, _CELLS))
