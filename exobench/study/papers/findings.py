"""What a paper's experiments yield: claims with verdicts, tables and line plots."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Verdict = Literal["holds", "does not hold", "cannot be tested on this data"]
TableEntry = str | float | None
"""Text is shown as it is, so a paper's figures keep their digits. None and NaN are unknown."""

PLOT_ONLY = "Only a plot, whose values we cannot see."


@dataclass(frozen=True)
class Evidence:
    """What we measured, and whether it meets a claim's rule. None: there is no telling."""

    ours: str
    met: bool | None = None


@dataclass(frozen=True)
class Claim:
    """A statement of a paper, and the rule by which we judge it."""

    source: str
    statement: str
    rule: str
    paper: str = PLOT_ONLY
    """The paper's own figures."""

    def judged(self, evidence: Evidence) -> "Judgement":
        verdict: Verdict = "holds" if evidence.met else "does not hold"
        if evidence.met is None:
            verdict = "cannot be tested on this data"
        return Judgement(self.source, self.statement, self.rule, self.paper, evidence.ours, verdict)


@dataclass(frozen=True)
class Judgement:
    """A claim with our figures and the verdict on it."""

    source: str
    statement: str
    rule: str
    paper: str
    ours: str
    verdict: Verdict


@dataclass(frozen=True)
class PaperTable:
    """A table of a paper's figures, of ours, or of both."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[TableEntry]]


@dataclass(frozen=True)
class Plot:
    """Panels of lines over one x axis: values by the panel's label, then by the line's name."""

    title: str
    x_label: str
    x: Sequence[float]
    panels: Mapping[str, Mapping[str, Sequence[float]]]


@dataclass(frozen=True)
class Findings:
    """One paper on one subject. `method` says how our figures came about."""

    method: str
    claims: Sequence[Judgement]
    tables: Sequence[PaperTable] = field(default_factory=list)
    plots: Sequence[Plot] = field(default_factory=list)


def below(comparisons: Iterable[tuple[str, float, float]]) -> Evidence:
    """The evidence that some figures are below others.

    Met if, in each (label, low, high), low is strictly below high.

    One known miss decides. Otherwise an unknown figure leaves the claim untested.
    """
    listed = list(comparisons)
    known = [low < high for _, low, high in listed if not math.isnan(low + high)]
    ours = "; ".join(
        f"{label}: unknown"
        if math.isnan(low + high)
        else f"{label}: {shown(low)} {'<' if low < high else '≥'} {shown(high)}"
        for label, low, high in listed
    )
    decided = not all(known) or len(known) == len(listed) > 0
    return Evidence(ours, all(known) if decided else None)


def shown(cell: TableEntry) -> str:
    """A table's entry as text."""
    if isinstance(cell, str):
        return cell
    return "n/a" if cell is None or math.isnan(cell) else f"{cell:.4g}"
