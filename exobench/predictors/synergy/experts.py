"""The experts. Each gives every joint's change over the next AHEAD steps, from step 0."""

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.predictors.synergy.features import WIDTH
from exobench.predictors.synergy.kernel import NEIGHBOURS, Kernel, weigh
from exobench.predictors.synergy.window import AHEAD, ROWS
from exobench.signals import Vector

_Places = NDArray[np.int_]
_STEPS = np.arange(AHEAD + 1)
_MEMORY = 3000
_HEAD = 24
"""The first features, which rule out most moments, lie apart for the processor's cache."""
_ROUGH = 8
"""The very first are also kept by column, so that many moments are compared at once."""
_SLACK = 1.3
"""The search first looks this far, in squared distances of the last one's farthest neighbour."""


class Neighbours:
    """What followed the most similar moments of either leg, weighed by a Gaussian process."""

    def __init__(self, kernel: Kernel) -> None:
        self._metric = kernel.metric
        self._ratios = kernel.slopes / kernel.metric
        self._constants = kernel.constants
        self._features = np.zeros((2 * _MEMORY, WIDTH))
        self._heads = np.zeros((2 * _MEMORY, _HEAD), np.float32)
        self._columns = np.zeros((_ROUGH, 2 * _MEMORY), np.float32)
        self._rows = np.full(2 * _MEMORY, -ROWS)
        self._reaches = np.full(2, np.inf)
        self.doubt = 1.0
        """The process's variance at the last forecast: it rises with unfamiliar motion."""

    def learn(self, row: int, features: Vector) -> None:
        places = slice(2 * (row % _MEMORY), 2 * (row % _MEMORY) + 2)
        self._features[places] = scaled = features * self._metric
        self._heads[places] = scaled[:, :_HEAD]
        self._columns[:, places] = scaled[:, :_ROUGH].T
        self._rows[places] = row

    def forecast(self, angles: Vector, newest: int, features: Vector, mirror: bool) -> Vector:
        queries = features * self._metric
        known = (self._features, self._rows)
        moments = (self._columns, self._heads, *known)
        places = _nearest(*moments, queries, newest - _MEMORY, mirror, self._reaches)
        if not places.size:
            return np.zeros((AHEAD + 1, angles.shape[1]))
        found = _weights(*known, queries, places, newest, self._ratios, self._constants)
        self.doubt = found.item(0, -1) + found.item(1, -1)
        return _follow(angles, newest, self._rows, places, found)


@njit(cache=True, fastmath={"reassoc", "contract"})
def _nearest(
    columns: NDArray[np.float32],
    heads: NDArray[np.float32],
    scaled: Vector,
    rows: _Places,
    queries: Vector,
    oldest: int,
    mirror: bool,
    reaches: Vector,
) -> _Places:
    """For each leg the places of its neighbours, by insertion into a sorted list.

    `reaches` are guesses at the squared distance that holds them all, and are renewed. A guess that
    is too short costs a second search, so it never changes the result.
    """
    places = np.zeros((2, NEIGHBOURS), np.int64)
    count = 0
    for leg in range(2):
        query = queries[leg]
        found = places[leg]
        head = query[:_HEAD].astype(np.float32)
        floors = _floors(columns, head)
        for reach in (reaches[leg], np.inf):
            least = np.full(NEIGHBOURS, reach)
            count = 0
            for place in _below(floors, reach):
                rank = NEIGHBOURS - 1
                if rows[place] < oldest or not (mirror or place % 2 == leg):
                    continue
                first = np.float32(0)
                for axis in range(heads.shape[1]):
                    first += (heads[place, axis] - head[axis]) ** 2
                if first >= least[rank]:
                    continue
                square = float(first)
                for axis in range(_HEAD, len(query)):
                    square += (scaled[place, axis] - query[axis]) ** 2
                if square < least[rank]:
                    rank = min(count, rank)
                    count += 1
                    while rank and square < least[rank - 1]:
                        least[rank] = least[rank - 1]
                        found[rank] = found[rank - 1]
                        rank -= 1
                    least[rank] = square
                    found[rank] = place
            if count >= NEIGHBOURS:
                break
        reaches[leg] = _SLACK * least[-1]
    return places[:, : min(count, NEIGHBOURS)].copy()


@njit(cache=True, fastmath={"reassoc", "contract"})
def _floors(columns: NDArray[np.float32], query: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each moment's squared distance in the first features. The whole distance is no less."""
    floors = np.empty(columns.shape[1], np.float32)
    for place in range(len(floors)):
        floor = np.float32(0)
        for axis in range(_ROUGH):
            floor += (columns[axis, place] - query[axis]) ** 2
        floors[place] = floor
    return floors


@njit(cache=True)
def _below(floors: NDArray[np.float32], reach: float) -> _Places:
    """The places that may lie within `reach`, with room for rounding."""
    places = np.empty(len(floors), np.int64)
    count = 0
    for place in range(len(floors)):
        if floors[place] <= 1.001 * reach:
            places[count] = place
            count += 1
    return places[:count]


@njit(cache=True)
def _weights(
    features: Vector,
    rows: _Places,
    queries: Vector,
    places: _Places,
    newest: int,
    ratios: Vector,
    constants: Vector,
) -> Vector:
    count = places.shape[1]
    found = np.zeros((2, count + 1))
    own_leg = np.ones(count + 1)
    ages = np.zeros(count + 1)
    scaled = np.zeros((count + 1, WIDTH))
    sloped = np.zeros((count + 1, WIDTH))
    for leg in range(2):
        for rank, place in enumerate(places[leg]):
            own_leg[rank] = place % 2 == leg
            ages[rank] = newest - rows[place]
            for axis in range(WIDTH):
                scaled[rank, axis] = features[place, axis] - queries[leg, axis]
                sloped[rank, axis] = scaled[rank, axis] * ratios[axis]
        for rank, weight in enumerate(weigh(scaled, sloped, own_leg, ages, constants)):
            found[leg, rank] = weight
    return found


@njit(cache=True)
def _follow(angles: Vector, newest: int, rows: _Places, places: _Places, found: Vector) -> Vector:
    """Where a neighbour's future is yet to come, this forecast's own start stands in for it."""
    changes = np.zeros((6, AHEAD + 1))
    young = []
    for leg in range(2):
        for rank, place in enumerate(places[leg]):
            age = newest - rows[place]
            slot = rows[place] % ROWS
            weight = found[leg, rank]
            for part in range(3):
                source = 3 * (place % 2) + part
                joint = 3 * leg + part
                own = angles[:, source]
                _add_future(changes[joint, : min(age, AHEAD) + 1], own, slot, weight)
                if age < AHEAD:
                    young.append((age, source, joint, weight, own[newest % ROWS] - own[slot]))
    for step in range(1, AHEAD + 1):
        for age, source, joint, weight, so_far in young:
            if step > age:
                changes[joint, step] += weight * (so_far + changes[source, step - age])
        for joint in range(6):
            changes[joint, step] = min(max(changes[joint, step], -2.0), 2.0)
    return changes.T


@njit(cache=True, inline="always")
def _add_future(change: Vector, ring: Vector, slot: int, weight: float) -> None:
    """Add how a joint moved from `slot` on: up to the ring's end, then from its beginning."""
    start = ring[slot]
    first = ring[slot : slot + len(change)]
    for step in range(len(first)):
        change[step] += weight * (first[step] - start)
    rest = change[len(first) :]
    for step in range(len(rest)):
        rest[step] += weight * (ring[step] - start)


class Regression:
    """Ridge regression from the features, on both legs' last 20 s. It needs nothing to repeat."""

    REACH = 25
    _RIDGE = 10.0
    _MEMORY = 1000
    _SOLVE_EVERY = 10

    def __init__(self) -> None:
        self._gram = np.zeros((WIDTH + 1, WIDTH + 1))
        self._moments = np.zeros((WIDTH + 1, 3 * self.REACH))
        self._slopes = np.zeros_like(self._moments)
        self._waiting = np.ones((self._SOLVE_EVERY, 2, WIDTH + 1 + 3 * self.REACH))
        self._count = 0

    def learn(self, features: Vector, changes: Vector) -> None:
        """`changes` followed that moment, and has the shape (REACH, joints)."""
        rows = self._waiting[self._count]
        rows[:, :WIDTH] = features
        rows[:, WIDTH + 1 :] = changes.reshape(-1, 2, 3).swapaxes(0, 1).reshape(2, -1)
        self._count = (self._count + 1) % self._SOLVE_EVERY
        if not self._count:
            x, y = np.hsplit(self._waiting.reshape(2 * self._SOLVE_EVERY, -1), [WIDTH + 1])
            kept = 1 - self._SOLVE_EVERY / self._MEMORY
            self._gram = kept * self._gram + x.T @ x
            self._moments = kept * self._moments + x.T @ y
            ridge = self._RIDGE * np.eye(WIDTH + 1)
            self._slopes = np.linalg.solve(self._gram + ridge, self._moments)

    def forecast(self, features: Vector) -> Vector:
        found = features @ self._slopes[:-1] + self._slopes[-1]
        changes = np.zeros((AHEAD + 1, 6))
        changes[1 : self.REACH + 1] = found.reshape(2, -1, 3).swapaxes(0, 1).reshape(-1, 6)
        changes[self.REACH :] = changes[self.REACH]
        return changes


_COASTING = 5 * (1 - np.exp(-_STEPS / 5))[:, None]


def extrapolation(history: Vector) -> Vector:
    """The speed of the last two steps, dying away in 0.1 s."""
    return _COASTING * (history[0] - history[2]) / 2
