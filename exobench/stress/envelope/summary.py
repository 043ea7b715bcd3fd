"""What a search found, in the user's values and in words."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from exobench.stress.envelope.axis import Axis
from exobench.stress.envelope.result import EnvelopePoint, PointState, Region
from exobench.stress.envelope.search import (
    GridIndex,
    Mask,
    SearchedGrid,
    at_or_beyond,
    beside,
    facing,
    marked,
)
from exobench.stress.outcome import ERROR, Outcome
from exobench.stress.people import PersonRun

_NAMED = 3
_Results = Callable[[GridIndex, int], PersonRun]
"""Gives the run of this number at a point."""


def describe(
    predictor: str, axes: tuple[Axis, Axis], finding: SearchedGrid, result: _Results, claim: str
) -> Region:
    """One predictor's region. `claim` states probability and confidence."""
    from scipy import ndimage

    inside = finding.inside
    view = facing(finding.direction)
    runs = _runs(finding, result)
    grid = {
        (i, j): _point(x, y, _state(finding, (i, j)), runs.get((i, j), []))
        for i, x in enumerate(axes[0].values)
        for j, y in enumerate(axes[1].values)
    }

    def points(mask: Mask) -> tuple[EnvelopePoint, ...]:
        return tuple(grid[cell] for cell in marked(mask))

    parts, _ = ndimage.label(inside)
    main = inside & (parts == np.bincount(parts[inside], minlength=1).argmax())
    beyond = at_or_beyond(main[view])[view]
    holes = points(finding.failed & (beyond > 0))
    islands = points(inside & ~main)
    corners = points(finding.certified & main & (beyond == 1))
    hardest = (main[view][-1], main[view][:, -1])
    ends = tuple(axis.key for axis, line in zip(axes, hardest, strict=True) if line.any())
    edge = _edge(finding, runs)
    causes = Counter(cause for point in edge.values() for cause in point.causes)
    timeouts = Counter(key for point in edge.values() for key in point.timeouts)
    timed_out = sum(bool(point.timeouts) for point in edge.values())
    only_timeout = 0 < timed_out == len(edge)
    outcomes = [run.outcome for results in runs.values() for run in results]
    errors = [each for each in outcomes if each.verdict == ERROR]
    notes = list(_shape_notes(axes, finding, holes, islands, ends))
    if causes:
        counts = (f"{key} ({count} of {len(edge)})" for key, count in causes.most_common())
        notes.append(f"What fails at the nearest points outside: {', '.join(counts)}.")
    if timeouts:
        notes.append(
            f"The supervisor timed out at {timed_out} of these {len(edge)} points. A timeout counts"
            f" delay as well as gaps. Raise {' and '.join(timeouts)} to see what lies beyond."
        )
    if errors:
        notes.append(
            f"Runs that ended in an error: {len(errors)}. They count as failures, so the envelope"
            f" may be too small. The same command tries them again. The first: {errors[0].reason}"
        )
    if warned := [each.warnings for each in outcomes if each.passed and each.warnings]:
        notes.append(f"Runs that passed with a warning: {len(warned)}. The first: {warned[0]}")
    exceptions = ", but not at every easier point" if holes else ""
    exceptions += "; it also holds on an island" if islands else ""
    sentence = _sentence(predictor, axes, finding, corners, claim, exceptions)
    if only_timeout:
        sentence += (
            f" This edge is only the supervisor's timeout ({', '.join(timeouts)}), and does not"
            " show the limit of the predictor or the controller."
        )
    return Region(
        predictor=predictor,
        sentence=sentence,
        notes=tuple(notes),
        corners=corners,
        holes=holes,
        islands=islands,
        reaches_end_of=ends,
        limited_by=dict(causes.most_common()),
        runs=len(outcomes),
        errors=len(errors),
        points=tuple(grid.values()),
        edge_is_timeout=only_timeout,
        timeouts=dict(timeouts),
    )


def telling_point(finding: SearchedGrid, result: _Results) -> tuple[GridIndex, str]:
    """The point at which people are best compared, and what it is in words.

    That is where the first of them fail, unless a timeout has switched the drives off there.
    """
    edge = _edge(finding, _runs(finding, result))
    if not finding.inside.any():
        return next(iter(edge)), "the easiest point that failed"
    if own := [index for index, point in edge.items() if not point.timeouts]:
        return own[len(own) // 2], "just outside the envelope"
    view = facing(finding.direction)
    corners = marked(finding.certified & (at_or_beyond(finding.certified[view])[view] == 1))
    return corners[len(corners) // 2], "a corner of the envelope"


class _EdgePoint(NamedTuple):
    causes: list[str]
    """The requirements that were broken there, or else the verdicts."""
    timeouts: list[str]
    """The keys of the timeouts that explain all its failures. Empty if none do."""


def _runs(finding: SearchedGrid, result: _Results) -> dict[GridIndex, list[PersonRun]]:
    return {cell: [result(cell, n) for n in sorted(done)] for cell, done in finding.trials.items()}


def _edge(
    finding: SearchedGrid, runs: Mapping[GridIndex, Sequence[PersonRun]]
) -> dict[GridIndex, _EdgePoint]:
    """The failed points beside the envelope. For an empty one, the easiest that failed."""
    passed = [run.outcome for results in runs.values() for run in results if run.outcome.passed]
    # With the drives switched off, other limits break too. Those are the timeout's doing,
    # unless runs also pass in spite of it, as with a planned outage.
    decisive = finding.inside.any() and not any(each.timed_out for each in passed)

    def is_timeout(run: Outcome) -> bool:
        only_events = bool(run.unmet) and all(key.endswith("safety_events") for key in run.unmet)
        return bool(run.timed_out and (decisive or only_events))

    edge = {}
    near = beside(finding.inside) if finding.inside.any() else _easiest(finding)
    for index in marked(near & finding.failed):
        failed = [run.outcome for run in runs[index] if not run.outcome.passed]
        causes = {key for each in failed for key in each.unmet or [each.verdict]}
        links = {link for each in failed for link in each.timed_out}
        keys = [f"safety.{link}_timeout_ms" for link in sorted(links)]
        edge[index] = _EdgePoint(sorted(causes), keys if all(map(is_timeout, failed)) else [])
    return edge


def _state(finding: SearchedGrid, cell: GridIndex) -> PointState:
    if finding.inside[cell]:
        return "certified" if finding.certified[cell] else "inferred inside"
    return "failed" if finding.failed[cell] else "inferred outside"


def _point(x: float, y: float, state: PointState, runs: Sequence[PersonRun]) -> EnvelopePoint:
    reasons = [
        f"{name}, seed {seed}: {each.reason}" if name else f"Seed {seed}: {each.reason}"
        for name, seed, each in runs
        if not each.passed
    ]
    return EnvelopePoint(x, y, state, len(runs), len(runs) - len(reasons), "".join(reasons[:1]))


def _easiest(finding: SearchedGrid) -> Mask:
    view = facing((-finding.direction[0], -finding.direction[1]))
    return at_or_beyond(finding.failed[view])[view] == 1


def _sentence(
    predictor: str,
    axes: tuple[Axis, Axis],
    finding: SearchedGrid,
    corners: Sequence[EnvelopePoint],
    claim: str,
    exceptions: str,
) -> str:
    if not corners:
        return (
            f"{predictor} has an empty envelope: no point was shown to meet [require] with"
            f" {claim.rstrip(',')}."
        )
    x, y = axes
    rising = (x.values[-1] > x.values[0]) == (finding.direction[0] > 0)
    far, *others = corners[:: -finding.direction[0]]
    way = "up" if rising else "down"
    extent = f"{way} to {x.key} = {far.x:g} at {y.key} = {far.y:g}"
    extent += "".join(f", and {way} to {each.x:g} at {each.y:g}" for each in others[-1:])
    return f"{predictor} meets [require] with {claim} {extent}{exceptions}."


def _shape_notes(
    axes: tuple[Axis, Axis],
    finding: SearchedGrid,
    holes: Sequence[EnvelopePoint],
    islands: Sequence[EnvelopePoint],
    ends: Sequence[str],
) -> Iterator[str]:
    if holes:
        yield f"Not monotone: runs failed at {_listed(holes)}, although harder points hold."
    if islands:
        yield f"Not monotone: it also holds on an island apart from the rest: {_listed(islands)}."
    for axis, sign in zip(axes, finding.direction, strict=True):
        easy, *_, hard = axis.values[::sign]
        if sign < 0 and not holes:
            yield f"The hard end of {axis.key} turned out to be {hard:g}, not {easy:g}."
        if axis.key in ends:
            yield f"It reaches the end of the range of {axis.key} ({hard:g}), and may go further."


def _listed(points: Sequence[EnvelopePoint]) -> str:
    more = f" and {len(points) - _NAMED} more" if len(points) > _NAMED else ""
    return ", ".join(f"({point.x:g}, {point.y:g})" for point in points[:_NAMED]) + more
