"""What an envelope search returns."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from exobench.stress.envelope.axis import Axis
from exobench.stress.people import PeopleResult

PointState = Literal["certified", "inferred inside", "failed", "inferred outside"]


@dataclass(frozen=True)
class EnvelopePoint:
    """One point of the grid, with what is known of it."""

    x: float
    y: float
    state: PointState
    runs: int
    passes: int
    reason: str
    """The first seed that did not pass, and why."""


@dataclass(frozen=True)
class Region:
    """One predictor's envelope."""

    predictor: str
    sentence: str
    notes: tuple[str, ...]
    corners: tuple[EnvelopePoint, ...]
    """The hardest points of the envelope's largest part. All are certified."""
    holes: tuple[EnvelopePoint, ...]
    """Failed points with a harder point in the largest part."""
    islands: tuple[EnvelopePoint, ...]
    """Points inside that do not touch the largest part."""
    reaches_end_of: tuple[str, ...]
    """The keys whose limit may lie beyond their range."""
    limited_by: dict[str, int]
    """For each requirement, or else verdict, the points at the edge where it failed."""
    runs: int
    errors: int
    points: tuple[EnvelopePoint, ...]
    """The whole grid, with y changing fastest."""
    edge_is_timeout: bool = False
    """At every failed point of the edge, the supervisor's timeout ended the test."""
    timeouts: dict[str, int] = field(default_factory=dict)
    """For each timeout's key, the points at the edge where it did."""
    people: PeopleResult | None = None
    """Everybody's runs at one point, which its sentence names."""


@dataclass(frozen=True)
class Envelope:
    """With `confidence`, each certified point of a region passes with at least `probability`."""

    x: Axis
    y: Axis
    probability: float
    confidence: float
    seeds: int
    """The runs that certify a point, all of which must pass."""
    scenario: dict[str, Any]
    folder: Path
    page: Path
    regions: tuple[Region, ...]
    people: PeopleResult | None = None
    """Of the first region."""
    warnings: tuple[str, ...] = ()
    """Keys that have no effect, and runs from an earlier release."""

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as in envelope.json."""
        return {"format_version": 1} | json.loads(json.dumps(asdict(self), default=str))
