"""What a search found, and the file that keeps it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import tomli_w

from exobench.files.output import check_writable, write_text

FITNESS = "fitness"
"""The one objective of which more is better."""


@dataclass(frozen=True)
class Comparison:
    """One figure before and after tuning. None stands for a failure."""

    untuned: float | None
    tuned: float | None

    def is_better(self, figure: str) -> bool:
        if self.tuned is None or self.untuned is None:
            return self.tuned is not None
        return self.tuned > self.untuned if figure == FITNESS else self.tuned < self.untuned


@dataclass(frozen=True)
class Tuning:
    """Tuned settings, and how they do on data that the search never saw."""

    objective: str
    """`rmse_deg`, `fitness` or a metric of the closed loop."""
    values: dict[str, Any]
    """The best value for each bounded key: a number, or a table by joint."""
    bounds: dict[str, tuple[float, float]]
    scenario: dict[str, Any]
    """A scenario's table that holds the values, and the settings that were kept fixed."""
    tuned_on: str
    held_out_on: str
    searched: Comparison
    """The objective where it was tuned, which flatters."""
    held_out: dict[str, dict[str, Comparison]]
    """By figure, then by joint or seed, and `mean`."""
    candidates: dict[str, list[tuple[float, ...]]]
    """What each swarm tried, in the order of `bounds`."""
    failed: int
    """How many of the candidates gave no figure, or broke a requirement."""
    notes: tuple[str, ...] = ()

    @property
    def overall(self) -> Comparison:
        """The held-out objective."""
        return self.held_out[self.objective]["mean"]

    @property
    def helped(self) -> bool:
        return self.overall.is_better(self.objective)

    @property
    def verdict(self) -> str:
        before, after = (
            "a failure" if value is None else f"{value:.4g}"
            for value in (self.overall.untuned, self.overall.tuned)
        )
        change = f"held-out {self.objective} went from {before} to {after}."
        if self.helped:
            return f"Tuning helped: {change}"
        return f"Tuning did not help: {change} Do not prefer these settings to the untuned ones."

    def to_dict(self) -> dict[str, Any]:
        tried = sum(map(len, self.candidates.values()))
        return asdict(self) | {"candidates": tried, "helped": self.helped, "verdict": self.verdict}

    def save(self, file: str | Path, overwrite: bool = False) -> None:
        """Write the settings as a scenario, with the verdict in a comment."""
        check_writable(Path(file), overwrite)
        lines = (f"Tuned on {self.tuned_on}; held out: {self.held_out_on}.", self.verdict)
        printable = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
        text = "".join(f"# {line}\n" for line in printable) + tomli_w.dumps(self.scenario)
        write_text(Path(file), text)


def with_mean(rows: Mapping[str, Comparison]) -> dict[str, Comparison]:
    """The rows and their mean, which one failure makes a failure."""
    columns: list[list[Any]] = [
        [r.untuned for r in rows.values()],
        [r.tuned for r in rows.values()],
    ]
    means = (None if None in column else sum(column) / len(column) for column in columns)
    return {**rows, "mean": Comparison(*means)}
