"""How well gait events are predicted 200 ms before they happen, after Tanghe et al. (2020)."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.signals import Vector
from exobench.study.series import Series
from exobench.study.strides import find_contacts

LEAD_S = 0.2
EVENTS = {"ic": "initial contact", "to": "toe off"}
EVENT_TITLE = f"Events, {1000 * LEAD_S:g} ms ahead"
EVENT_LABELS = {
    "count": "Scored",
    "bias_ms": "Bias (ms)",
    "median_absolute_ms": "Median |error| (ms)",
    "stride_off": "A stride off",
    "not_foretold": "Not predicted",
}


class EventQuery(NamedTuple):
    """A moment at which a predictor is asked for a known event.

    At `row`, when is `name` next due? The answer is `time`, since the first sample.
    """

    row: int
    name: str
    time: float


@dataclass(frozen=True)
class EventScore:
    """One kind of event, over both legs. A positive error is a forecast that is late."""

    predictor: str
    event: str
    count: int
    bias_ms: float | None
    """The median error of those that were predicted."""
    median_absolute_ms: float | None
    """Silence must not pay, so an event that was not predicted counts as infinitely wrong."""
    stride_off: int | None
    """How many were over half a stride wrong. None if the stride time is unknown."""
    not_foretold: int


def event_queries(series: Series, settle_s: float) -> Iterator[EventQuery]:
    """Each known event, asked for at the last sample that is at least LEAD_S before it."""
    elapsed = series.elapsed
    for name, times in _known(series).items():
        for time in times[times <= elapsed[-1]].tolist():
            row = int(np.searchsorted(elapsed, round(time - LEAD_S, 6), "right")) - 1
            if row >= 0 and elapsed[row] >= settle_s:
                yield EventQuery(row, name, time)


def event_scores(
    predictor: str, series: Series, until: Mapping[str, Vector], settle_s: float
) -> Iterator[EventScore]:
    """The scores of a predictor's gait events, one for each kind.

    `until` is `Forecasts.events`. An event that the predictor never outputs is left out.
    """
    if not until:
        return
    elapsed = series.elapsed
    asked = list(event_queries(series, settle_s))
    strides = [gap for times in _known(series).values() for gap in np.diff(times)]
    for kind in EVENTS:
        errors = 1000 * np.array(
            [
                elapsed[row] + until[name][row] - time
                for row, name, time in asked
                if name in until and name.startswith(kind)
            ]
        )
        if not len(errors):
            continue
        told = errors[np.isfinite(errors)]
        typical = float(np.median(np.where(np.isfinite(errors), np.abs(errors), np.inf)))
        yield EventScore(
            predictor,
            kind,
            len(errors),
            float(np.median(told)) if len(told) else None,
            typical if np.isfinite(typical) else None,
            int((np.abs(told) > 500 * np.median(strides)).sum()) if strides else None,
            len(errors) - len(told),
        )


def _known(series: Series) -> dict[str, Vector]:
    """Listed events, or else those of ground force. Those from kinematics are only estimates."""
    known = {}
    for side in "rl":
        names = [f"{kind}_{side}" for kind in EVENTS]
        times = [np.unique([time for time, its in series.events if its == name]) for name in names]
        if not any(map(len, times)) and f"grf_{side}" in series.values:
            with suppress(InputError):  # The force shows no steps, and nor can the joints.
                if (found := find_contacts(series, side)).origin == "force":
                    times = [found.ic, found.to]
        for name, each in zip(names, times, strict=True):
            known[name] = (each - series.times[0]).round(6)
    return known
