"""An envelope's folder: beginning or resuming it, and the runs that it holds."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from exobench.files.output import replacing
from exobench.files.text import read_text
from exobench.scenarios.schema import Scenario
from exobench.stress import first_release
from exobench.stress.first_release.runs_csv import read_runs
from exobench.stress.outcome import ERROR, Outcome
from exobench.stress.store import (
    FolderTakenError,
    InputFiles,
    RunStore,
    open_store,
    refuse_foreign,
    version_notes,
)
from exobench.stress.table import RunTable, TableRow

PAGE = "envelope.html"
SUMMARY = "envelope.json"
_RUNS = "runs.csv"
_STAMP = "inputs.json"
_KEYS = "pair of keys"
_RELEASE = "release of exobench"
_FORMAT = 2


class RunKey(NamedTuple):
    """One run of an envelope."""

    predictor: str
    x: float
    y: float
    person: str | None
    seed: int

    @property
    def group(self) -> str:
        """Its group in the store. 50 and 50.0 are the same value."""
        x, y = (int(value) if value % 1 == 0 else value for value in (self.x, self.y))
        return json.dumps([self.predictor, x, y, self.person])


class EnvelopeFolder:
    """An open envelope. It keeps runs.csv in step with the store."""

    def __init__(self, path: Path, store: RunStore, stamp: dict[str, Any], people: bool) -> None:
        self._store = store
        self._began_with = stamp[_RELEASE]
        self._people = people or any(json.loads(group)[3] for group in store.groups())
        self._made: set[RunKey] = set()
        person = ["person"] if self._people else []
        before = ["predictor", *stamp[_KEYS], *person, "seed"]
        after = ["wall_s", "verdict", "unmet", "reason", "warnings"]
        self._table = RunTable(path / _RUNS, before, after, self._rows)

    def has(self, key: RunKey) -> bool:
        """Whether a run is done. An error from an earlier start is not: it is tried again."""
        outcome = self._store.outcome(key.group, key.seed)
        return outcome is not None and (outcome.verdict != ERROR or key in self._made)

    def outcome(self, key: RunKey) -> Outcome:
        """Of a run that is done."""
        outcome = self._store.outcome(key.group, key.seed)
        assert outcome is not None
        return outcome

    def add(self, key: RunKey, outcome: Outcome) -> None:
        """Keep a finished run."""
        self._store.add(key.group, key.seed, outcome)
        self._made.add(key)
        self._table.append(self._row(key, outcome))

    def notes(self) -> list[str]:
        """What the reader must know of runs that an earlier release made."""
        return version_notes(self._began_with, (outcome for _, outcome in self._runs()))

    def tidy(self) -> None:
        """Put runs.csv in order, with one row for a run that was tried again."""
        self._table.rewrite()

    def _runs(self) -> Iterator[tuple[RunKey, Outcome]]:
        for group in self._store.groups():
            predictor, x, y, person = json.loads(group)
            for seed, outcome in self._store.outcomes(group).items():
                yield RunKey(predictor, x, y, person, seed), outcome

    def _rows(self) -> Iterator[TableRow]:
        return (self._row(*run) for run in self._runs())

    def _row(self, key: RunKey, outcome: Outcome) -> TableRow:
        before = [key.predictor, key.x, key.y, *([key.person] if self._people else []), key.seed]
        texts = [outcome.verdict, " ".join(outcome.unmet), outcome.reason, outcome.warnings]
        return before, outcome.metrics, [round(outcome.wall_s, 3), *texts]


@contextmanager
def open_envelope(
    folder: Path, keys: tuple[str, str], scenarios: Mapping[str, Scenario], overwrite: bool
) -> Iterator[EnvelopeFolder]:
    """Begin an envelope in `folder`, or go on with the one there.

    `scenarios` are named "scenario", "predictor NAME" and "person NAME". The folder is refused if
    its runs came from another scenario of the same name.
    """
    stamp = _read_stamp(folder)
    if stamp and not overwrite:
        _check_stamp(folder, stamp, keys, scenarios)
    with open_store(folder, "envelope") as store:
        if overwrite or not stamp:
            store.clear()
            stamp = {"format_version": _FORMAT, _RELEASE: version("exobench"), _KEYS: list(keys)}
        elif stamp["format_version"] == 1:
            names = [name.removeprefix("predictor ") for name in stamp]
            for predictor, x, y, seed, outcome in read_runs(folder / _RUNS, names):
                store.add(RunKey(predictor, x, y, None, seed).group, seed, outcome)
        inputs = InputFiles()
        for name, scenario in scenarios.items():
            if change := store.enter(name, scenario, inputs.add(scenario)):
                raise _other(folder, f"{name}: {change}")
        if not (folder / _STAMP).exists():  # First, so that a kill leaves a folder marked as ours.
            _write_stamp(folder, stamp)
        store.accept()
        _write_stamp(folder, stamp | {"format_version": _FORMAT})
        for output in (PAGE, SUMMARY) if overwrite else ():
            (folder / output).unlink(missing_ok=True)
        people = any(name.startswith("person ") for name in scenarios)
        opened = EnvelopeFolder(folder, store, stamp, people)
        try:
            yield opened
        finally:
            opened.tidy()


def _read_stamp(folder: Path) -> dict[str, Any] | None:
    path = folder / _STAMP
    if not path.exists():
        refuse_foreign(folder, "envelope", (_RUNS, PAGE, SUMMARY))
        return None
    try:
        stamp = json.loads(read_text(path))
    except ValueError:
        stamp = None
    if not (isinstance(stamp, dict) and stamp.keys() >= {"format_version", _KEYS, _RELEASE}):
        raise FolderTakenError(f"{path} is not an envelope's. Choose another --out.")
    return stamp


def _write_stamp(folder: Path, stamp: dict[str, Any]) -> None:
    with replacing(folder / _STAMP) as file:
        file.write(json.dumps(stamp, indent=2))


def _check_stamp(
    folder: Path, stamp: dict[str, Any], keys: tuple[str, str], scenarios: Mapping[str, Scenario]
) -> None:
    if stamp["format_version"] not in (1, _FORMAT):
        raise FolderTakenError(
            f"{folder / _STAMP} has format_version {stamp['format_version']}, but this release"
            f" reads up to {_FORMAT}. Upgrade exobench, or choose another --out."
        )
    if stamp[_KEYS] != list(keys):
        raise _other(folder, _KEYS)
    # The first release kept a digest of each scenario here, in place of its table.
    for name, scenario in scenarios.items():
        if name in stamp and stamp[name] != first_release.scenario_digest(scenario):
            raise _other(folder, name)


def _other(folder: Path, what: str) -> FolderTakenError:
    return FolderTakenError(
        f"{folder} holds runs of another {what}."
        " Choose another --out, or add --overwrite to discard them."
    )
