"""Signals averaged over the scored strides of each leg, reading one stride at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from exobench.analysis.reader import RunReader, blocks
from exobench.motion.strides import Strides, find_strides
from exobench.signals import GaitEvent, Motion, Vector

PERCENT = np.arange(101.0)
_LANDMARKS = {
    "ground/events": "the foot's contact with the belt",
    "gait_events": "the wearer's initial contact",
}
_PHASE = "human/gait_phase"
_SHORTEST_S = 0.4
_WINDOW_S = 120
_SHORTEST = 2 / 3
"""Times the median stride. Anything shorter was cut in two by a false contact."""


class Average(NamedTuple):
    """A row for each of PERCENT, and the dataset's columns."""

    mean: Vector
    deviation: Vector
    """The sample standard deviation between strides."""


def scored_strides(run: RunReader, side: str) -> Strides:
    """From the plant's footfalls, else the wearer's gait events, else the wearer's hip."""
    if run.has(_PHASE):
        return wearer_strides(run, side, run.settle)
    for group in ("ground/events", "gait_events"):
        contacts = _contacts(run.gait_events(group), side)
        if len(contacts) > 1:
            landmark = _LANDMARKS[group]
            spans = _Stretch(run, slice(0, 0), contacts).strides(side).spans
            break
    else:
        spans = []
        landmark = "the wearer's peak hip extension"
        for rows in blocks(0, run.rows, _WINDOW_S * run.rate):
            found = _Stretch(run, rows, ()).strides(side).spans
            spans += [(a + rows.start / run.rate, b + rows.start / run.rate) for a, b in found]
    shortest = _SHORTEST * np.median(np.diff(spans)) if spans else 0
    kept = [(a, b) for a, b in spans if a >= run.settle and b < run.end and b - a >= shortest]
    return Strides(kept, landmark)


def wearer_strides(run: RunReader, side: str, start_s: float) -> Strides:
    """The whole strides of a worn device's wearer from `start_s` on, by their gait phase."""
    spans = []
    landed = None
    for rows in blocks(0, run.rows - 1):
        phase = run.read(_PHASE, slice(rows.start, rows.stop + 1)) + 0.5 * (side == "l")
        steps = np.diff(phase % 1)
        for row in np.flatnonzero(~(steps > -0.5)).tolist():
            time = None if np.isnan(steps[row]) else (rows.start + row + 1) / run.rate
            if landed and time and landed >= start_s and time - landed > _SHORTEST_S:
                spans.append((landed, time))
            landed = time
    return Strides(spans, "the wearer's initial contact, as told from their joint angles")


def average(run: RunReader, name: str, spans: Sequence[tuple[float, float]]) -> Average:
    """Welford's (1962) running mean and deviation, over two strides or more.

    `name` is that of a dataset, or a product such as "exo/torque * exo/velocity".
    """
    mean = squares = np.zeros(1)
    for count, (start, stop) in enumerate(spans, 1):
        rows = slice(int(start * run.rate), min(int(stop * run.rate) + 2, run.rows))
        wanted = (start + (stop - start) * PERCENT / 100) * run.rate
        stride = _resample(run, name, rows, wanted)
        step = stride - mean
        mean = mean + step / count
        squares = squares + step * (stride - mean)
    return Average(mean, np.sqrt(squares / (len(spans) - 1)))


def _resample(run: RunReader, name: str, rows: slice, wanted: Vector) -> Vector:
    known = np.arange(rows.start, rows.stop)
    values = np.prod([run.read(factor, rows) for factor in name.split(" * ")], axis=0)
    return np.column_stack([np.interp(wanted, known, each) for each in values.T])


def _contacts(events: Sequence[GaitEvent], side: str) -> list[GaitEvent]:
    """Initial contacts, less scuffs: those that last under half as long as a long stance."""
    on = f"ic_{side}"
    off = f"to_{side}"
    own = sorted(event for event in events if event.name in (on, off))
    stances = {a: b.time - a.time for a, b in pairwise(own) if (a.name, b.name) == (on, off)}
    least = np.percentile(list(stances.values()), 75) / 2 if stances else 0
    return [event for event in own if event.name == on and stances.get(event, np.inf) >= least]


@dataclass
class _Stretch:
    """Some rows of a run, or its contacts, as the part of a Motion that find_strides reads."""

    run: RunReader
    rows: slice
    contacts: Sequence[GaitEvent]

    @property
    def joints(self) -> tuple[str, ...]:
        return self.run.joints

    def events(self, start: float, stop: float) -> Sequence[GaitEvent]:
        return self.contacts

    def kinematics(self, times: Vector) -> tuple[Vector]:
        wanted = self.rows.start + times * self.run.rate
        return (_resample(self.run, "human/angle", self.rows, wanted),)

    def strides(self, side: str) -> Strides:
        seconds = (self.rows.stop - self.rows.start) / self.run.rate
        return find_strides(cast(Motion, self), side, seconds)
