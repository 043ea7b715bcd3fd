"""The particle swarm of Zha et al. (2021), section 2.3."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from exobench.errors import InputError

Candidate = tuple[float, ...]
"""A value for each axis."""

_INERTIA = 0.7298
_PULL = 1.49618
"""ω and c₁ = c₂ of eq. 12. The paper gives none; these are the usual constriction values."""
_FASTEST = 0.3
"""The limit of velocity, as a share of an axis."""
_MOST = 10_000


@dataclass(frozen=True)
class SettingRange:
    """The range of one setting."""

    low: float
    high: float
    whole: bool

    def value(self, share: float) -> float:
        """The value `share` of the way along, in figures short enough to type."""
        if self.whole:
            return int(min(self.low + math.floor(share * (self.high - self.low + 1)), self.high))
        value = float(f"{self.low + share * (self.high - self.low):.6g}")
        return float(min(max(value, self.low), self.high))

    def share(self, value: float) -> float:
        """The inverse of `value`, for the nearest value within the range."""
        span = self.high - self.low + self.whole
        return min(max((value - self.low + self.whole / 2) / span, 0.0), 1.0) if span else 0.0


@dataclass(frozen=True)
class Budget:
    """The size of a search, and its seed."""

    particles: int = 20
    iterations: int = 50
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in (("particles", 2), ("iterations", 1)):
            if not least <= (value := getattr(self, name)) <= _MOST:
                raise InputError(f"--{name} is {value}, but it must be from {least} to {_MOST}.")
        if self.seed < 0:
            raise InputError(f"--seed is {self.seed}, but it cannot be negative.")


class Swarm:
    """A particle swarm.

    Minimises a cost. One particle starts at `start`, and the others at random.
    """

    def __init__(
        self,
        axes: Sequence[SettingRange],
        start: Sequence[float | None],
        budget: Budget,
        stream: int = 0,
    ) -> None:
        self._axes = axes
        self._rng = np.random.default_rng([budget.seed, stream])
        shape = (budget.particles, len(axes))
        self._position = self._rng.random(shape)
        self._velocity = self._rng.uniform(-_FASTEST, _FASTEST, shape)
        for index, (axis, value) in enumerate(zip(axes, start, strict=True)):
            if value is not None:
                self._position[0, index] = axis.share(value)
        self._own_best = self._position.copy()
        self._own_cost = np.full(shape[0], math.inf)
        self.costs: dict[Candidate, float] = {}
        """Every candidate tried, in order. One that failed costs infinity."""

    @property
    def best(self) -> Candidate | None:
        """The first of the cheapest candidates, or None if all have failed."""
        working = (candidate for candidate, cost in self.costs.items() if cost < math.inf)
        return min(working, key=self.costs.__getitem__, default=None)

    def untried(self) -> list[Candidate]:
        """Where the particles are, leaving out what has been tried."""
        return [c for c in dict.fromkeys(self._candidates()) if c not in self.costs]

    def advance(self, costs: Sequence[float]) -> None:
        """Take the costs of `untried()`, and move by eq. 11 and 12."""
        for candidate, cost in zip(self.untried(), costs, strict=True):
            self.costs[candidate] = float(cost) if math.isfinite(cost) else math.inf
        now = np.array([self.costs[candidate] for candidate in self._candidates()])
        position = self._position
        better = now < self._own_cost
        self._own_best[better] = position[better]
        self._own_cost[better] = now[better]
        leader = self._own_best[self._own_cost.argmin()]
        # A particle that has only failed has no best place of its own to return to.
        own = np.where(np.isfinite(self._own_cost)[:, None], self._own_best, position)
        first, second = _PULL * self._rng.random((2, *position.shape))
        pull = first * (own - position) + second * (leader - position)
        self._velocity = (_INERTIA * self._velocity + pull).clip(-_FASTEST, _FASTEST)
        self._position = (position + self._velocity).clip(0, 1)

    def _candidates(self) -> list[Candidate]:
        return [
            tuple(map(SettingRange.value, self._axes, point)) for point in self._position.tolist()
        ]


def fly(
    swarms: Mapping[str, Swarm],
    evaluate: Callable[[dict[str, list[Candidate]]], Mapping[str, Sequence[float]]],
    iterations: int,
    progress: Callable[[float], None] | None = None,
    enough: float = -math.inf,
) -> None:
    """Move swarms in step. One stops when its cost is below `enough`, or if all at first fail.

    `evaluate` gets a whole iteration at once, so how it shares out the work changes nothing.
    """
    flying = dict(swarms)
    for iteration in range(iterations):
        costs = evaluate({name: swarm.untried() for name, swarm in flying.items()})
        for name, swarm in list(flying.items()):
            swarm.advance(costs[name])
            if not enough <= min(swarm.costs.values()) < math.inf:
                del flying[name]
        if progress:
            progress((iteration + 1) / iterations if flying else 1.0)
        if not flying:
            return
