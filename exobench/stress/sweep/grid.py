"""The cells of a sweep: every combination of the varied keys' values."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exobench.analysis.page import flatten
from exobench.errors import InputError
from exobench.files.limits import MOST_RUNS, check_runs
from exobench.scenarios.build import resolve
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.people import PeopleSource
from exobench.stress.table import label


@dataclass(frozen=True)
class SweepCell:
    """One value for each varied key."""

    values: dict[str, Any]

    @property
    def name(self) -> str:
        """Depends on the values alone, so a cell keeps its name when the sweep grows."""
        digest = hashlib.sha256(_identity(self.values).encode()).hexdigest()
        return f"c{digest[:12]}"  # The letter keeps a spreadsheet from reading 12e3 as a number.

    def entry(self, person: str | None) -> str:
        """The name of the cell's scenario for one participant, in the store and in `cells`."""
        if person is None:
            return self.name
        return f"{self.name}-{hashlib.sha256(ascii(person).encode()).hexdigest()[:10]}"

    def __str__(self) -> str:
        return ", ".join(f"{key} = {label(value)}" for key, value in self.values.items())


class Grid:
    """Cells in a fixed order, the last key changing fastest. They are made as they are needed."""

    def __init__(
        self,
        source: str | Path | Scenario,
        overrides: Mapping[str, Any],
        vary: Mapping[str, Iterable[Any]],
        seeds: int,
        people: PeopleSource | None = None,
    ) -> None:
        if isinstance(seeds, bool) or not isinstance(seeds, int) or seeds < 1:
            raise InputError(f"--seeds is {seeds}, but it counts the runs of a cell: 1 or more.")
        self._source = source
        self._overrides = dict(overrides)
        self.axes = {key: _axis(key, values) for key, values in vary.items()}
        self.runs = seeds * math.prod(map(len, self.axes.values()))
        sizes = " × ".join(str(len(values)) for values in self.axes.values()) or "1"
        count = f", or {self.runs} in all," if self.runs < 10**18 else ""
        check_runs(self.runs, f"A sweep of {sizes} cells with --seeds {seeds}{count}")
        _refuse_overlap(self._overrides, self.axes)
        first = self.scenario(next(iter(self)))
        self.name = first.name
        self.seeds = range(first.seed, first.seed + seeds)
        self.cohort = None
        self.people: list[str | None] = [None]
        """The participants' names, or just None without people."""
        if people:
            given = [leaf for key, value in self._overrides.items() for leaf in _leaves(key, value)]
            for key, values in self.axes.items():
                given += [leaf for value in values for leaf in _leaves(key, value)]
            self.cohort = people.cohort([self.scenario(cell) for cell in self], given)
            self.people = list(self.cohort.participants)
            self.runs *= len(self.people) + len(self.cohort.unreadable)
            check_runs(self.runs, f"A sweep of {sizes} cells with --seeds {seeds} and --people")

    def __iter__(self) -> Iterator[SweepCell]:
        for values in itertools.product(*self.axes.values()):
            yield SweepCell(dict(zip(self.axes, values, strict=True)))

    def scenario(self, cell: SweepCell, *, check: bool = False) -> Scenario:
        """With `check`, also read its recording and see that its settings fit each other."""
        # Always from the source: a resolved scenario would pass one predictor's defaults on to
        # the next.
        try:
            scenario = load_scenario(self._source, self._overrides | cell.values)
            if check and self.cohort:
                self.cohort.check(scenario)
            elif check:
                resolve(scenario)
        except InputError as error:
            raise InputError(f"{error} (In the cell {cell}.)" if cell.values else error) from error
        return scenario

    def entries(self, cell: SweepCell) -> Iterator[tuple[str, Scenario]]:
        """The cell's scenario for each participant, under its `SweepCell.entry`."""
        base = self.scenario(cell)
        if self.cohort is None:
            yield cell.name, base
            return
        for person in self.cohort.participants:
            yield cell.entry(person), self.cohort.scenario(person, base)


def _identity(value: Any) -> str:
    """The same text for equal values, such as 50 and 50.0, or tables in another order."""
    return json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)


def _axis(key: str, values: Iterable[Any]) -> list[Any]:
    if key == "seed":
        raise InputError("seed cannot be varied. Use --seeds N, and --set seed=FIRST if not 0.")
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key} is varied over {values!r}, which is not a list of values.")
    listed = list(itertools.islice(values, MOST_RUNS + 1))
    check_runs(len(listed), f"The values of {key}")
    plain = json.loads(json.dumps(listed, default=_plain))
    if not plain:
        raise InputError(f"{key} is varied over no values.")
    seen = set()
    for value in plain:
        if (identity := _identity(value)) in seen:
            raise InputError(f"{key} is given the value {label(value)} twice.")
        seen.add(identity)
    return list(plain)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's, and paths as text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _refuse_overlap(overrides: Mapping[str, Any], axes: Mapping[str, list[Any]]) -> None:
    """A key that is assigned twice would take one value, and be reported with the other."""
    assigned = {leaf for key, value in overrides.items() for leaf in _leaves(key, value)}
    for key, values in axes.items():
        leaves = {leaf for value in values for leaf in _leaves(key, value)}
        for earlier, leaf in itertools.product(sorted(assigned), leaves):
            if f"{earlier}.".startswith(f"{leaf}."):
                raise InputError(f"{earlier} is varied by {key}, and set elsewhere too. Keep one.")
        assigned |= leaves


def _leaves(key: str, value: Any) -> list[str]:
    table = json.loads(json.dumps({key: value}, default=_plain))
    return [leaf for leaf, _ in flatten(table)] or [key]
