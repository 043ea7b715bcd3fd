"""runs.csv: every run as it ends, so that an interrupted envelope goes on where it stopped."""

import csv
import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from exobench.analysis.metrics import COUNT_LABELS, JOINT_METRIC_LABELS
from exobench.errors import InputError
from exobench.files.output import replacing
from exobench.files.text import csv_text, read_text
from exobench.scenarios.schema import Scenario
from exobench.stress.digests import scenario_digest
from exobench.stress.outcome import ERROR, Outcome

PAGE, SUMMARY = "envelope.html", "envelope.json"
_RUNS, _STAMP = "runs.csv", "inputs.json"
_METRICS = (*JOINT_METRIC_LABELS, *COUNT_LABELS)
_TEXTS = ("verdict", "unmet", "reason", "warnings")

RunKey = tuple[str, float, float, int]
"""The predictor, the values of the two keys, and the seed."""


class Journal:
    def __init__(
        self,
        folder: Path,
        keys: tuple[str, str],
        scenario: Scenario,
        variants: Mapping[str, Scenario],
        overwrite: bool,
    ) -> None:
        """Refuses a folder whose runs came from other inputs. `variants` are by predictor."""
        self._path = folder / _RUNS
        self._predictors = {csv_text(name): name for name in variants}
        self._header = ["predictor", *map(csv_text, keys), "seed", *_METRICS, "wall_s", *_TEXTS]
        self.outcomes: dict[RunKey, Outcome] = {}
        """Earlier errors are left out, so that they are tried again."""
        stamp = {
            "format_version": 1,
            "release of exobench": version("exobench"),
            "pair of keys": list(keys),
            "scenario": scenario_digest(scenario),
        } | {f"predictor {name}": scenario_digest(each) for name, each in variants.items()}
        try:
            _claim(folder, stamp, overwrite)
            self._load()
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error

    def add(self, key: RunKey, outcome: Outcome) -> None:
        texts = asdict(outcome) | {"unmet": " ".join(outcome.unmet)}
        row = [
            csv_text(key[0]),
            *key[1:],
            *map(outcome.metrics.get, _METRICS),
            round(outcome.wall_s, 3),
        ]
        with self._path.open("a", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file).writerow([*row, *(csv_text(texts[k]) for k in _TEXTS)])
        self.outcomes[key] = outcome

    def _load(self) -> None:
        # What follows the last line end is a row that a kill cut short.
        lines = read_text(self._path).split("\n")[:-1] if self._path.exists() else []
        rows = [self._header]
        for number, line in enumerate(lines, 1):
            try:
                row = next(csv.reader([line], delimiter=";" if ";" in lines[0] else ","))
                if number == 1 and row != self._header:
                    raise ValueError
                if number > 1 and any(row):
                    self._remember(row)
                    rows.append(row)
            except (ValueError, csv.Error):
                raise InputError(
                    f"{self._path}, line {number}, is not as exobench wrote it."
                    " Mend it, or add --overwrite to start again."
                ) from None
        draft = self._path.with_name(f".{_RUNS}.new")
        with draft.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
        draft.replace(self._path)

    def _remember(self, row: list[str]) -> None:
        fields = dict(zip(self._header, row, strict=True))
        x, y = (float(text.replace(",", ".")) for text in row[1:3])
        if (verdict := fields["verdict"]) != ERROR:
            self.outcomes[self._predictors.get(row[0], row[0]), x, y, int(row[3])] = Outcome(
                verdict,
                verdict == "PASS",
                fields["reason"],
                unmet=fields["unmet"].split(),
                warnings=fields["warnings"],
            )


def _claim(folder: Path, stamp: dict[str, object], overwrite: bool) -> None:
    outputs = [folder / name for name in (_RUNS, PAGE, SUMMARY)]
    if (path := folder / _STAMP).exists():
        try:
            earlier = json.loads(read_text(path))
        except ValueError:
            earlier = None
        if not (isinstance(earlier, dict) and "pair of keys" in earlier):
            raise InputError(f"{path} is not an envelope's. Choose another --out.")
        if overwrite:
            for output in outputs:
                output.unlink(missing_ok=True)
        elif changed := [key for key, value in stamp.items() if earlier.get(key, value) != value]:
            raise InputError(
                f"{folder} holds runs of another {changed[0]}."
                " Choose another --out, or add --overwrite to discard them."
            )
        else:
            stamp = earlier | stamp
    elif foreign := [output for output in outputs if output.exists()]:
        raise InputError(f"{foreign[0]} is in the way of the envelope's own. Choose another --out.")
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(json.dumps(stamp, indent=2))
