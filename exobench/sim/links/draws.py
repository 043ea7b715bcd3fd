"""What chance does to each packet in turn. Delays are in nanoseconds, and NaN is a loss."""

import math
from collections.abc import Iterator

import numpy as np

from exobench.signals import Vector
from exobench.sim.clock import MILLISECOND, SECOND
from exobench.sim.links.settings import LinkSettings

_BLOCK = 1000


def uniforms(rng: np.random.Generator) -> Iterator[float]:
    """Endless uniform draws from [0, 1), made in blocks for speed."""
    while True:
        yield from rng.random(_BLOCK).tolist()


def delays(
    settings: LinkSettings, jitter_rng: np.random.Generator, reorder_rng: np.random.Generator
) -> Iterator[Vector]:
    """Blocks of delays, before any loss."""
    while True:
        milliseconds = settings.delay_ms + settings.jitter_ms * _shape(settings, jitter_rng)
        held = settings.reorder_ms * (reorder_rng.random(_BLOCK) < settings.reorder)
        yield np.round((np.maximum(milliseconds, 0) + held) * MILLISECOND)


def _shape(settings: LinkSettings, rng: np.random.Generator) -> Vector:
    """Mean 0 and variance 1, so that `delay_ms` shifts every delay alike."""
    match settings.distribution:
        case "normal":
            return rng.standard_normal(_BLOCK)
        case "uniform":
            return rng.uniform(-math.sqrt(3), math.sqrt(3), _BLOCK)
        case "lognormal":
            return (rng.lognormal(0, 1, _BLOCK) / math.sqrt(math.e) - 1) / math.sqrt(math.e - 1)
        case "pareto":  # NumPy's starts at 0. With a tail index of 3: mean 1/2, variance 3/4.
            return (rng.pareto(3, _BLOCK) - 0.5) / math.sqrt(0.75)


def losses(settings: LinkSettings, rng: np.random.Generator) -> Iterator[Vector]:
    """Blocks that hold NaN where a first attempt fails, and 0 elsewhere."""
    loss = settings.loss
    again = _loss_after_loss(settings)
    after_success = loss * (1 - again) / (1 - loss) if loss < 1 else 1.0
    chance = loss  # The chain starts in its stationary state.
    while True:
        draws = rng.random(_BLOCK)
        lost = draws < loss
        if settings.burst_length:
            for index, draw in enumerate(draws.tolist()):
                lost[index] = failed = draw < chance
                chance = again if failed else after_success
        yield np.where(lost, np.nan, 0.0)


def _loss_after_loss(settings: LinkSettings) -> float:
    if settings.burst_length and settings.loss < 1:
        return 1 - 1 / settings.burst_length
    return settings.loss


class Attempts:
    """Loss, outages and retries together: when does a packet get through?"""

    def __init__(
        self, settings: LinkSettings, loss_rng: np.random.Generator, retry_rng: np.random.Generator
    ) -> None:
        self._first = (each for block in losses(settings, loss_rng) for each in block.tolist())
        self._later = uniforms(retry_rng)
        self._again = _loss_after_loss(settings)
        step = round(settings.retry_ms * MILLISECOND)
        self._waits = [attempt * step for attempt in range(settings.retries + 1)]
        self._outages = [
            (start := round(each.start_s * SECOND), start + round(each.duration_ms * MILLISECOND))
            for each in settings.outages
        ]

    def wait(self, sent_ns: int) -> float:
        """From sending to the attempt that succeeds."""
        # One draw for all retries, used or not, keeps later packets' luck apart from this one's.
        failed = math.isnan(next(self._first))
        luck = next(self._later)
        for attempt, wait in enumerate(self._waits):
            cut = any(start <= sent_ns + wait < end for start, end in self._outages)
            if not (cut or (failed and luck < self._again**attempt)):
                return wait
        return math.nan
