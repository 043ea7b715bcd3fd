"""The adaptive search on a grid. It knows nothing of scenarios. docs/envelope.md has the rule."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exobench.errors import InputError

GridIndex = tuple[int, int]
GridRun = tuple[GridIndex, int]
"""A grid point, and the number of a seed."""
Direction = tuple[int, int]
"""For each axis, 1 if it gets harder along its values and -1 if it gets easier."""
Mask = NDArray[np.bool_]

_DIRECTIONS: tuple[Direction, ...] = ((1, 1), (-1, 1), (1, -1), (-1, -1))
_MOST_SEEDS = 100_000


def seeds_needed(probability: float, confidence: float, points: int) -> int:
    """The smallest n with pⁿ ≤ (1 − confidence) / points.

    A point whose pass probability is below p passes n given seeds with a chance below pⁿ. The
    error is divided among all points of the grid (Bonferroni), visited or not, so the bound holds
    however the search chooses points, orders seeds and stops.
    """
    for name, value in (("probability", probability), ("confidence", confidence)):
        if not 0 < value < 1:
            hint = f" For {value:g} %, write {value / 100:g}." if 1 < value < 100 else ""
            raise InputError(f"--{name} is {value:g}, but it must be above 0 and below 1.{hint}")
    seeds = math.ceil(math.log((1 - confidence) / points) / math.log(probability))
    if seeds > _MOST_SEEDS:
        raise InputError(f"--probability {probability} would take {seeds} runs at each point.")
    return seeds


@dataclass(frozen=True)
class SearchedGrid:
    """What the search found at each point of the grid."""

    trials: dict[GridIndex, dict[int, bool]]
    """Whether each seed that was run passed."""
    failed: Mask
    certified: Mask
    inside: Mask
    """Certified, or inferred from a harder point that is."""
    direction: Direction
    """The user's, unless the runs clearly say otherwise."""


def search(
    shape: tuple[int, int], seeds: int, run: Callable[[Sequence[GridRun]], Mapping[GridRun, bool]]
) -> SearchedGrid:
    """Probe every second point once, then add seeds at the hardest points that have not failed.

    `run` says which trials of a batch pass. A batch depends on earlier results alone, never on
    the order in which they came.
    """
    trials: dict[GridIndex, dict[int, bool]] = {}
    passes = np.zeros(shape, int)
    failed = np.zeros(shape, bool)
    probes = [(i, j) for i, j in np.ndindex(shape) if (i + j) % 2 == 0]
    batch = [(cell, number % seeds) for number, cell in enumerate(probes)]
    while batch:
        results = run(batch)
        for cell, seed in batch:
            passed = results[cell, seed]
            trials.setdefault(cell, {})[seed] = passed
            passes[cell] += passed
            failed[cell] |= not passed
        alive = (passes > 0) & ~failed
        certified = passes == seeds
        conflicts = {each: _conflicts(alive, failed, each) for each in _DIRECTIONS}
        inside = np.ones(shape, bool)
        wanted = np.zeros(shape, bool)
        # The user's direction must bear the inference out, and so must any that fits as well.
        for each in (each for each in _DIRECTIONS if conflicts[each] <= conflicts[1, 1]):
            view = facing(each)
            implied, frontier = _assess(alive[view], certified[view], failed[view])
            inside &= implied[view]
            wanted |= frontier[view]
        batch = [(cell, seed) for cell in marked(wanted) for seed in _next(cell, trials, seeds)]
    # A hole is no reason to turn round: turning must explain nearly all that was seen.
    turned = [
        each
        for each in _DIRECTIONS
        if conflicts[each] < conflicts[1, 1] / 10 and not inside[facing(each)][-1, -1]
    ]
    direction = min(turned, key=conflicts.__getitem__, default=_DIRECTIONS[0])
    return SearchedGrid(trials, failed, certified, inside, direction)


def marked(mask: Mask) -> list[GridIndex]:
    """The points at which `mask` is true."""
    return [(i, j) for i, j in np.argwhere(mask).tolist()]


def facing(direction: Direction) -> tuple[slice, slice]:
    """The index that turns a grid so that it gets harder along both axes, and turns it back."""
    return np.s_[:: direction[0], :: direction[1]]


def at_or_beyond(mask: Mask) -> NDArray[np.int_]:
    """For each point, how many marked points are at least as hard along both axes."""
    return mask[::-1, ::-1].cumsum(0).cumsum(1)[::-1, ::-1]


def beside(mask: Mask) -> Mask:
    """The points one step from a marked one."""
    return _after(mask) | _after(mask[::-1, ::-1])[::-1, ::-1]


def _conflicts(alive: Mask, failed: Mask, direction: Direction) -> int:
    """Pairs of a failed point and a harder one that has only passed."""
    view = facing(direction)
    return int(at_or_beyond(alive[view])[failed[view]].sum())


def _assess(alive: Mask, certified: Mask, failed: Mask) -> tuple[Mask, Mask]:
    """The points that are inside, and those to run next, on a grid that gets harder."""
    # Just past a failure, a pass would contradict monotonicity, so it is never inferred.
    rim = _after(failed)
    inside = certified | (_easier(certified, failed) & ~rim)
    undecided = ~failed & ~inside & (alive | ~rim | beside(inside))
    hardest = undecided & (rim | ~_easier(undecided, failed))
    # Both sides of an edge are run, which follows a hole or an island to its end.
    return inside, hardest | (inside & ~alive & beside(failed))


def _after(mask: Mask) -> Mask:
    """The points one step harder than a marked one."""
    after = np.zeros_like(mask)
    after[1:] |= mask[:-1]
    after[:, 1:] |= mask[:, :-1]
    return after


def _easier(sources: Mask, failed: Mask) -> Mask:
    """The points that are easier than a source, with no failure in the rectangle between."""
    easier = np.zeros_like(sources)
    for i, j in reversed(marked(sources)):
        box = np.s_[: i + 1, : j + 1]
        clean = at_or_beyond(failed[box]) == 0
        clean[i, j] = False
        easier[box] |= clean
    return easier


def _next(cell: GridIndex, trials: Mapping[GridIndex, Mapping[int, bool]], seeds: int) -> list[int]:
    """As many new seeds as the point has had, first those that failed nearby."""
    done = trials.get(cell, {})
    distance = dict.fromkeys(range(seeds), math.inf)
    for other, results in trials.items():
        for seed in (seed for seed, passed in results.items() if not passed):
            distance[seed] = min(distance[seed], math.dist(cell, other))
    left = sorted(distance.keys() - done.keys(), key=lambda seed: (distance[seed], seed))
    return left[: max(len(done), 1)]
