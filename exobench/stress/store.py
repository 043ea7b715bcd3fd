"""The database of finished runs, from which a sweep or an envelope resumes.

SQLite commits each run whole or not at all, and its lock ends with the process that held it.
"""

import itertools
import json
import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from exobench.analysis.page import flatten
from exobench.errors import InputError
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import Outcome
from exobench.stress.workers.files import file_digest, scenario_files

_TABLES = (
    "cells (cell TEXT PRIMARY KEY, scenario TEXT)",
    "inputs (cell TEXT PRIMARY KEY, files TEXT)",
    "runs (cell TEXT, seed TEXT, outcome TEXT, PRIMARY KEY (cell, seed))",
)


class FolderTakenError(InputError):
    """The folder holds something that this study cannot go on from."""


class InputFiles:
    """The files that a study's runs read, and their content when it began."""

    def __init__(self) -> None:
        self.digests: dict[str, str] = {}
        self._stamps: dict[str, tuple[int, int] | None] = {}

    def add(self, scenario: Scenario) -> dict[str, str]:
        """The SHA-256 of each file that `scenario` reads, by path."""
        paths = list(map(str, scenario_files(scenario)))
        for path in paths:
            if path not in self.digests:
                self._stamps[path] = _stamp(Path(path))
                self.digests[path] = file_digest(Path(path))
        return {path: self.digests[path] for path in paths}

    def check_unchanged(self) -> None:
        """Raises InputError if a file has been edited or removed."""
        for path, stamp in self._stamps.items():
            now = _stamp(Path(path))
            if now != stamp and (not now or file_digest(Path(path)) != self.digests[path]):
                raise InputError(
                    f"{path} changed while the study ran. The runs from before are kept:"
                    " restore the file to resume, or choose another --out."
                )
            self._stamps[path] = now


class RunStore:
    """Named scenarios as they were when the study began, and each finished run's outcome."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        for table in _TABLES:
            database.execute(f"CREATE TABLE IF NOT EXISTS {table}")

    def enter(self, name: str, scenario: Scenario, files: dict[str, str]) -> str | None:
        """Keep a scenario and its files' digests. If `name` stood for others, say what changed."""
        settings = scenario.to_dict()
        for table, value in (("cells", settings), ("inputs", files)):
            row = (name, json.dumps(value))
            self._database.execute(f"INSERT OR IGNORE INTO {table} VALUES (?, ?)", row)
        query = "SELECT files FROM inputs WHERE cell = ?"
        earlier = json.loads(self._database.execute(query, (name,)).fetchone()[0])
        for path in earlier | files:
            if earlier.get(path) != files.get(path):
                return _difference(self.settings(name), settings) or f"{path} has changed since"
        return _difference(self.settings(name), settings)

    def accept(self) -> None:
        """Keep all that was done since opening. Until then, a refusal changes nothing."""
        self._database.execute("COMMIT")

    def clear(self) -> None:
        """Discard every scenario and run."""
        for table in _TABLES:
            self._database.execute(f"DELETE FROM {table.split()[0]}")

    def settings(self, name: str) -> dict[str, Any]:
        """The table of the scenario that was entered as `name`."""
        query = "SELECT scenario FROM cells WHERE cell = ?"
        return dict(json.loads(self._database.execute(query, (name,)).fetchone()[0]))

    def outcomes(self, group: str) -> dict[int, Outcome]:
        """The finished runs of a group, whose runs differ only in their seeds, in seed order."""
        rows = self._database.execute("SELECT seed, outcome FROM runs WHERE cell = ?", (group,))
        return dict(sorted((int(seed), Outcome(**json.loads(text))) for seed, text in rows))

    def outcome(self, group: str, seed: int) -> Outcome | None:
        """One run, if it has finished."""
        query = "SELECT outcome FROM runs WHERE cell = ? AND seed = ?"
        row = self._database.execute(query, (group, str(seed))).fetchone()
        return Outcome(**json.loads(row[0])) if row else None

    def groups(self) -> list[str]:
        """The groups that have a run."""
        return [group for (group,) in self._database.execute("SELECT DISTINCT cell FROM runs")]

    def add(self, group: str, seed: int, outcome: Outcome) -> None:
        """Keep a run, in place of an earlier attempt at it."""
        row = (group, str(seed), json.dumps(asdict(outcome)))
        self._database.execute("REPLACE INTO runs VALUES (?, ?, ?)", row)


@contextmanager
def open_store(folder: Path, study: str) -> Iterator[RunStore]:
    """Lock and open the database of a `study`, which is "sweep" or "envelope"."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    path = folder / f"{study}.sqlite"
    try:
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("PRAGMA cache_size = 64")
            database.execute("BEGIN EXCLUSIVE")
            yield RunStore(database)
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise FolderTakenError(f"Another {study} is running in {folder}.") from error
        raise InputError(f"{path} cannot be used: {error}.") from error


def refuse_foreign(folder: Path, study: str, outputs: Iterable[str]) -> None:
    """For a folder without the study's mark: the user's files are never replaced."""
    database = folder / f"{study}.sqlite"
    for path in (*(folder / name for name in outputs), database):
        if path.exists() and (path != database or path.stat().st_size):
            raise FolderTakenError(
                f"{path} is in the way of the {study}'s own. Choose another --out."
            )


def default_folders(name: str, study: str) -> Iterator[Path]:
    """runs/NAME-STUDY for the scenario `name`, and then the same with -2, -3 and so on."""
    stem = re.sub(r"[^\w-]+", "_", name) + f"-{study}"
    yield Path("runs", stem)
    yield from (Path("runs", f"{stem}-{number}") for number in itertools.count(2))


def version_notes(began_with: str, outcomes: Iterable[Outcome]) -> list[str]:
    """What to say of the `outcomes` in a folder that the version `began_with` began."""
    if old := sum(bool(outcome.metrics) and not outcome.straps for outcome in outcomes):
        return [
            f"{old} runs are from the first release, and are kept as it measured and judged them."
            " They have no figures of the whole run. Choose another --out to make them again."
        ]
    if began_with != version("exobench"):
        return [f"exobench {began_with} began this folder. Its runs are kept as it measured them."]
    return []


def _difference(stored: dict[str, Any], settings: dict[str, Any]) -> str | None:
    if stored == settings:
        return None
    # Loading fills in the keys that have been added since the table was stored.
    with suppress(ValidationError, InputError):
        stored = load_scenario(Scenario.model_validate(stored)).to_dict()
    old = dict(flatten(stored))
    new = dict(flatten(settings))
    for key in old | new:
        if old.get(key) != new.get(key) and key != "name":
            return f"{key} was {old.get(key, 'not set')}, and is now {new.get(key, 'not set')}"
    return None


def _stamp(path: Path) -> tuple[int, int] | None:
    if not path.is_file():
        return None
    status = path.stat()
    return status.st_mtime_ns, status.st_size
