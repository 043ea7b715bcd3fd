"""Rate, jitter, loss and bursts of one device, from when its readings came. No I/O."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exobench.devices.wire import Reading
from exobench.signals import Vector

FEWEST = 10
"""Readings that the statistics need."""
BURSTY = 0.2
"""The fraction of readings in bursts from which a stream counts as bursty."""
_RESTART_S = 1.0


class Timing(NamedTuple):
    """The rate, jitter, loss and bursts of one device's stream."""

    rate_hz: float
    """At which the device sends, on the host's clock, lost readings included."""
    jitter_ms: float
    """The standard deviation of the delay."""
    loss: float | None
    """None where a lost reading cannot be told from a late one."""
    counted_by: str
    """What tells the readings' order: "counter", "clock" or "arrivals"."""
    burst_share: float
    """Of readings that came within a quarter period of the one before."""
    burst_period_ms: float
    """The median time from one burst, or single reading, to the next."""
    longest_gap_ms: float
    delay_ms: Vector
    """Of each reading sent, beyond the quickest one's. NaN for a lost one."""


def measure(
    stream: Sequence[tuple[float, Reading]],
    clock_wrap: float | None = None,
    counter_wrap: int | None = None,
) -> Timing | None:
    """From arrival times in seconds. None if there are too few distinct ones."""
    times = np.array([time for time, _ in stream])
    if len(times) < FEWEST or times[-1] == times[0]:
        return None
    gaps = np.diff(times)
    together = gaps < np.mean(gaps[gaps <= np.quantile(gaps, 0.99)]) / 4
    source = "counter"
    steps = _steps([reading.counter for _, reading in stream], counter_wrap, gaps)
    if steps is None:
        source = "clock"
        steps = _steps([reading.clock for _, reading in stream], clock_wrap, gaps)
    known = steps is not None or together.mean() < BURSTY
    if steps is None:
        source = "arrivals"
        steps = _steps_by_arrival(gaps) if known else np.ones(len(gaps))
    # The first copy of a repeated reading counts, and an overtaken one takes its own place.
    numbers, first = np.unique(np.append(0, np.cumsum(steps)).astype(int), return_index=True)
    if len(numbers) < FEWEST:
        return None
    numbers = numbers - numbers[0]
    times = times[first]
    period = _period(numbers, times)
    if period <= 0:
        return None
    late = (times - period * numbers) * 1000
    delays = np.full(numbers[-1] + 1, np.nan)
    delays[numbers] = late - late.min()
    return Timing(
        rate_hz=1 / period,
        jitter_ms=float(late.std()),
        loss=float(np.isnan(delays).mean()) if known else None,
        counted_by=source,
        burst_share=float(together.mean()),
        burst_period_ms=float(np.median(gaps[~together])) * 1000,
        longest_gap_ms=float(gaps.max()) * 1000,
        delay_ms=delays,
    )


def _steps(stamps: Sequence[float | None], wrap: float | None, gaps: Vector) -> Vector | None:
    """How many periods lie between readings, by a device's counter or clock, if that runs."""
    if None in stamps:
        return None
    change = np.diff(np.array(stamps, dtype=float))
    if wrap:
        change = (change + wrap / 2) % wrap - wrap / 2
    rising = change[change > 0]
    if len(rising) < len(change) / 3:
        return None
    # A mean, as a clock of whole milliseconds gives 2, 3, 2, 3 at 400 Hz.
    unit = rising[rising < 1.6 * np.quantile(rising, 0.25, method="lower")].mean()
    steps = np.round(change / unit)
    ordinary = (steps > 0) & (steps <= np.quantile(steps, 0.95))
    period = max(gaps[ordinary].sum() / steps[ordinary].sum(), 1e-5)
    by_arrival = gaps / period
    if wrap:  # A short counter may go round unseen in a long gap, unless the rest comes late.
        turn = wrap / unit
        hidden = np.maximum(np.round((by_arrival - steps) / turn), 0) * turn
        last = np.minimum(np.arange(len(gaps)) + FEWEST, len(gaps) - 1)
        elapsed = np.cumsum(gaps)
        backlog = elapsed[last] - elapsed < period * (last - np.arange(len(gaps))) / 2
        steps += np.where(backlog, 0, np.round(hidden))
    # A stamp that leaps further than time has passed comes from a device that restarted.
    leap = (steps < -FEWEST) | ((steps - by_arrival) * period > _RESTART_S)
    return np.where(leap, np.maximum(np.round(by_arrival), 1), steps)


def _steps_by_arrival(gaps: Vector) -> Vector:
    """A long gap is a loss, unless the readings after it catch up."""
    times = np.append(0, np.cumsum(gaps))
    rows = np.arange(len(gaps) + 1)

    def lasting(lag: Vector) -> Vector:
        return np.diff(np.minimum.accumulate(lag[::-1])[::-1])

    # Rounding each gap errs towards loss, but gives a period good enough to look ahead with.
    steps = lasting(np.append(0, np.cumsum(np.round(gaps / np.median(gaps)) - 1)).clip(0)) + 1
    period = _period(np.append(0, np.cumsum(steps)), times)
    return np.round(lasting(times / period - rows)) + 1 if period > 0 else steps


def _period(numbers: Vector, times: Vector) -> float:
    """The slope through the first and last third's quickest readings, which no stall tilts."""
    period = (times[-1] - times[0]) / numbers[-1]
    third = len(times) // 3
    for _ in range(4):
        late = times - period * numbers
        early = late[:third].argmin()
        last = len(late) - third + late[-third:].argmin()
        period = (times[last] - times[early]) / (numbers[last] - numbers[early])
    return float(period)
