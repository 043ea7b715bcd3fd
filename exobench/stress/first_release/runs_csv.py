"""Reading an envelope's runs.csv, which was the first release's only record of its runs."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

from exobench.errors import InputError
from exobench.files.text import csv_text, read_text
from exobench.stress.outcome import Outcome

_LAST_COLUMNS = ["wall_s", "verdict", "unmet", "reason", "warnings"]


def read_runs(
    path: Path, predictors: Sequence[str]
) -> Iterator[tuple[str, float, float, int, Outcome]]:
    """Each row's predictor, two values, seed and outcome, also after a spreadsheet saved it."""
    names = {csv_text(name): name for name in predictors}
    # What follows the last line end is a row that a kill cut short.
    lines = read_text(path).split("\n")[:-1] if path.exists() else []
    header: list[str] = []
    for number, line in enumerate(lines, 1):
        try:
            row = next(csv.reader([line], delimiter=";" if ";" in lines[0] else ","))
            if number == 1:
                header = row
                if header[-len(_LAST_COLUMNS) :] != _LAST_COLUMNS:
                    raise ValueError
            elif any(row):
                outcome = _outcome(dict(zip(header[4:], row[4:], strict=True)))
                name = names.get(row[0], row[0])
                yield name, _number(row[1]), _number(row[2]), int(row[3]), outcome
        except (ValueError, csv.Error):
            raise InputError(
                f"{path}, line {number}, is not as exobench wrote it."
                " Mend it, or add --overwrite to start again."
            ) from None


def _outcome(fields: dict[str, str]) -> Outcome:
    wall, verdict, unmet, reason, warnings = map(fields.pop, _LAST_COLUMNS)
    metrics = {key: _number(text) if text else None for key, text in fields.items()}
    return Outcome(
        verdict=verdict,
        passed=verdict == "PASS",
        reason=reason,
        metrics=metrics if any(fields.values()) else {},
        wall_s=_number(wall),
        unmet=unmet.split(),
        warnings=warnings,
    )


def _number(text: str) -> float:
    return int(text) if text.isdecimal() else float(text.replace(",", "."))
