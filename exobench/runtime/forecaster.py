"""The references of the coming ticks, worked out in one go.

Until the next sample arrives they depend on time alone, and twenty ticks cost little more than one.
"""

import math
from collections.abc import Callable, Iterator
from itertools import repeat
from operator import length_hint

import numpy as np
from numba import njit

from exobench.runtime.blend import Blend, State
from exobench.signals import Forecast, Vector, record


class LookAhead:
    """Gives what `forecast` and `Blend.advance` would, for ticks that come one period apart."""

    def __init__(
        self,
        forecast_many: Callable[[Vector], Forecast | None],
        blend: Blend,
        period: float,
        ticks: int,
    ) -> None:
        self._forecast_many, self._blend, self._decay = forecast_many, blend, np.array(blend.decay)
        # One tick more is worked out than is handed over, so that `end` always has a row.
        self._ahead = period * np.arange(ticks + 1, dtype=np.float64)
        self._shape = ticks + 1, len(blend.offset) // 3
        self._no_spread = np.full(self._shape, math.nan)
        self._states, self._offsets, self._rows = np.empty((3, ticks + 1, len(blend.offset)))
        self._traces: Iterator[list[float]] | None = None

    def begin(
        self, target: float, before: State | None
    ) -> Iterator[tuple[Forecast, list[float]]] | None:
        """Each tick's reference and trace, or None unless every forecast is finite.

        `before` is the forecast for `target` that new samples have just replaced.
        """
        forecast = self._forecast_many(target + self._ahead)
        if forecast is None:
            return None
        angle, velocity, acceleration, spread, events = forecast
        logged = self._no_spread if spread is None else spread
        if not self._shape == angle.shape == velocity.shape == acceleration.shape == logged.shape:
            raise ValueError(f"forecast_many() must give arrays of shape {self._shape}")
        if not _gather(angle, velocity, acceleration, logged, self._states, self._rows):
            return None
        if before is not None:
            self._blend.absorb(before, self._states[0].tolist())
        self._offsets[0] = self._blend.offset
        blended = np.empty((3, *self._shape))
        _blend(self._states, self._decay, self._offsets, blended, self._rows)
        self._traces = iter(self._rows[:-1].tolist())
        spreads = repeat(None) if spread is None else spread
        fields = zip(blended[0], blended[1], blended[2], spreads, repeat(events))
        return zip(map(record, repeat(Forecast), fields), self._traces, strict=False)

    def end(self) -> State | None:
        """Bring the blend up to the first tick not taken, and return the forecast for that tick."""
        if self._traces is None:
            return None
        row, self._traces = -1 - length_hint(self._traces), None
        self._blend.offset = self._offsets[row].tolist()
        state: State = self._states[row].tolist()
        return state


@njit(cache=True)
def _gather(
    angle: Vector,
    velocity: Vector,
    acceleration: Vector,
    spread: Vector,
    states: Vector,
    traces: Vector,
) -> bool:
    """Fill in each tick's State, and the forecast's part of its trace. True if all are finite."""
    (ticks, joints), total = angle.shape, 0.0
    for tick in range(ticks):
        for joint in range(joints):
            q, v, a = angle[tick, joint], velocity[tick, joint], acceleration[tick, joint]
            states[tick, joint], states[tick, joint + joints] = q, v
            states[tick, joint + 2 * joints] = a
            traces[tick, joint], traces[tick, joint + joints] = q, spread[tick, joint]
            total += q + v + a
    return math.isfinite(total)


@njit(cache=True)
def _blend(states: Vector, decay: Vector, offsets: Vector, blended: Vector, traces: Vector) -> None:
    """From the first tick's offset, fill in the later ones, the references and their trace."""
    _, ticks, joints = blended.shape
    for tick in range(ticks):
        for joint in range(joints):
            for order in range(3):
                column = joint + order * joints
                if tick:
                    offsets[tick, column] = 0.0
                    for source in range(3):
                        last = offsets[tick - 1, joint + source * joints]
                        offsets[tick, column] += decay[3 * order + source] * last
                blended[order, tick, joint] = states[tick, column] + offsets[tick, column]
            traces[tick, joint + 2 * joints] = blended[0, tick, joint]
