"""results.csv: a row a run, written from the store and never read back."""

import csv
from collections.abc import Iterator
from typing import Any

from exobench.files.output import replacing
from exobench.files.text import csv_text
from exobench.stress.outcome import Outcome
from exobench.stress.store import RESULTS, Store
from exobench.stress.sweep.grid import Cell, Grid, label


class Table:
    """Grows in the order that runs finish, until `rewrite` puts it in the order of the grid."""

    def __init__(self, store: Store, grid: Grid) -> None:
        self._store, self._grid = store, grid
        self.path = store.folder / RESULTS
        self.rewrite()

    def rewrite(self) -> None:
        # Cells may differ in their joints, and a run that crashed has no metrics.
        self._metrics = {name: None for *_, outcome in self._runs() for name in outcome.metrics}
        head = [*self._grid.axes, "seed", "verdict", "passed", *self._metrics]
        with replacing(self.path) as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(_field, [*head, "reason", "warnings", "cell", "wall_s"]))
            writer.writerows(self._row(*run) for run in self._runs())

    def append(self, cell: Cell, seed: int, outcome: Outcome) -> None:
        """Show a run that the store already has."""
        if outcome.metrics.keys() - self._metrics.keys():
            self.rewrite()
            return
        with self.path.open("a", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(self._row(cell, seed, outcome))

    def _runs(self) -> Iterator[tuple[Cell, int, Outcome]]:
        for cell in self._grid:
            for seed, outcome in self._store.outcomes(cell).items():
                yield cell, seed, outcome

    def _row(self, cell: Cell, seed: int, outcome: Outcome) -> Iterator[str]:
        metrics = map(outcome.metrics.get, self._metrics)
        fields = [*cell.values.values(), seed, outcome.verdict, outcome.passed, *metrics]
        fields += [outcome.reason, outcome.warnings, cell.name, round(outcome.wall_s, 3)]
        return map(_field, fields)


def _field(value: Any) -> str:
    """One line of text, which a spreadsheet does not take for a formula."""
    if value is None:
        return ""
    return csv_text(label(value))
