"""A study's runs as a CSV file, which is written from the store and never read back."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from exobench.files.output import replacing, writing
from exobench.files.text import csv_text

TableRow = tuple[Sequence[Any], dict[str, float | None], Sequence[Any]]
"""The fields before the metrics, the metrics, and the fields after them."""


class RunTable:
    """A row a run. It grows as runs finish, until `rewrite` puts it in the order of `rows`."""

    def __init__(
        self,
        path: Path,
        before: Sequence[str],
        after: Sequence[str],
        rows: Callable[[], Iterable[TableRow]],
    ) -> None:
        self.path = path
        self._before = before
        self._after = after
        self._rows = rows
        self.rewrite()

    def rewrite(self) -> None:
        """Write the whole file again."""
        # Runs may differ in their joints, and one that crashed has no metrics.
        self._metrics = {name: None for _, metrics, _ in self._rows() for name in metrics}
        with replacing(self.path) as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(_field, [*self._before, *self._metrics, *self._after]))
            writer.writerows(map(self._fields, self._rows()))

    def append(self, row: TableRow) -> None:
        """Show a run that `rows` already has."""
        if row[1].keys() - self._metrics.keys():
            self.rewrite()
            return
        with (
            writing(self.path),
            self.path.open("a", encoding="utf-8", errors="replace", newline="") as file,
        ):
            csv.writer(file, lineterminator="\n").writerow(self._fields(row))

    def _fields(self, row: TableRow) -> Iterator[str]:
        before, metrics, after = row
        return map(_field, [*before, *map(metrics.get, self._metrics), *after])


def label(value: Any) -> str:
    """A key's value as text."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _field(value: Any) -> str:
    """One line of text, which a spreadsheet does not take for a formula."""
    return "" if value is None else csv_text(label(value))
