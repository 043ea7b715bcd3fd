"""A sweep's folder, and the database in it that holds the finished runs.

SQLite commits each run whole or not at all, and its lock ends with the process that held it.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tomli_w

from exobench.analysis.page import flatten
from exobench.errors import InputError
from exobench.files.output import replacing
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import Outcome
from exobench.stress.sweep.grid import Cell, Grid
from exobench.stress.sweep.manifest import Manifest

RESULTS, REPORT = "results.csv", "report.html"
_MANIFEST, _DATABASE, _CELLS = "sweep.json", "sweep.sqlite", "cells"


class Store:
    """Each cell's scenario as it was when the sweep began, and each finished run's outcome."""

    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder, self._database = folder, database

    def scenario(self, cell: Cell, seed: int) -> Scenario:
        return Scenario.model_validate(self.settings(cell) | {"seed": seed})

    def settings(self, cell: Cell) -> dict[str, Any]:
        query = "SELECT scenario FROM cells WHERE cell = ?"
        return dict(json.loads(self._database.execute(query, (cell.name,)).fetchone()[0]))

    def scenario_file(self, cell: Cell) -> Path:
        return self.folder / _CELLS / f"{cell.name}.toml"

    def outcomes(self, cell: Cell) -> dict[int, Outcome]:
        """The cell's finished runs, in the order of their seeds."""
        rows = self._database.execute("SELECT seed, outcome FROM runs WHERE cell = ?", (cell.name,))
        return dict(sorted((int(seed), Outcome(**json.loads(text))) for seed, text in rows))

    def add(self, cell: Cell, seed: int, outcome: Outcome) -> None:
        row = (cell.name, str(seed), json.dumps(asdict(outcome)))
        self._database.execute("REPLACE INTO runs VALUES (?, ?, ?)", row)


@contextmanager
def open_store(folder: Path, grid: Grid, manifest: Manifest) -> Iterator[Store]:
    """Begin a sweep in `folder`, or go on with the one there. A refusal changes nothing."""
    _earlier_sweep(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    path = folder / _DATABASE
    try:
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("PRAGMA cache_size = 64")
            database.execute("BEGIN EXCLUSIVE")
            store = Store(folder, database)
            earlier = _earlier_sweep(folder)  # Again, now that no other sweep can change it.
            if earlier is None:  # First of all, so that a kill leaves a folder marked as ours.
                _write_manifest(folder, manifest)
            conflict = earlier and earlier.conflict(manifest)
            if conflict := conflict or _enter_cells(database, store, grid):
                raise InputError(
                    f"{folder} holds another sweep: {conflict}. Results are never mixed."
                    " Choose another --out."
                )
            _write_manifest(folder, manifest)
            database.execute("COMMIT")
            _write_cells(store, grid)
            yield store
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise InputError(f"Another sweep is running in {folder}.") from error
        raise InputError(f"{path} cannot be used: {error}.") from error


def _earlier_sweep(folder: Path) -> Manifest | None:
    if (folder / _MANIFEST).exists():
        return Manifest.read(folder / _MANIFEST)
    for name in (RESULTS, REPORT, _CELLS, _DATABASE):
        path = folder / name
        if path.exists() and (name != _DATABASE or path.stat().st_size):
            raise InputError(f"{path} is in the way of the sweep's own. Choose another --out.")
    return None


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / _MANIFEST) as file:
        file.write(manifest.model_dump_json(indent=2) + "\n")


def _enter_cells(database: sqlite3.Connection, store: Store, grid: Grid) -> str | None:
    """Add the new cells. If a known one's scenario has changed, say how."""
    database.execute("CREATE TABLE IF NOT EXISTS cells (cell TEXT PRIMARY KEY, scenario TEXT)")
    database.execute(
        "CREATE TABLE IF NOT EXISTS runs"
        " (cell TEXT, seed TEXT, outcome TEXT, PRIMARY KEY (cell, seed))"
    )
    for cell in grid:
        settings = grid.scenario(cell).to_dict()
        row = (cell.name, json.dumps(settings))
        database.execute("INSERT OR IGNORE INTO cells VALUES (?, ?)", row)
        old, new = dict(flatten(store.settings(cell))), dict(flatten(settings))
        for key in old | new:
            if old.get(key) != new.get(key):
                return f"{key} was {old.get(key, 'not set')}, and is now {new.get(key, 'not set')}"
    return None


def _write_cells(store: Store, grid: Grid) -> None:
    (store.folder / _CELLS).mkdir(exist_ok=True)
    for cell in grid:
        text = "# A cell of a sweep, which writes it again on resuming. Edit a copy.\n"
        text += tomli_w.dumps(store.settings(cell))
        store.scenario_file(cell).write_text(text, encoding="utf-8")
