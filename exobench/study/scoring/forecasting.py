"""Playing a series to a predictor, sample by sample, with or without a link between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from pydantic import ValidationError

from exobench.errors import InputError
from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.predictors.oracle import Oracle
from exobench.scenarios.messages import explain
from exobench.scenarios.schema import CATALOGUES
from exobench.signals import Forecast, Sample, Vector
from exobench.sim.clock import SECOND, Clock, Phase
from exobench.sim.links import Link, LinkSettings, NetworkSettings
from exobench.sim.links.can import CanBus
from exobench.study.series import Series


@dataclass(frozen=True, eq=False)
class Forecasts:
    """All that a predictor forecast over one series.

    Row k was made at `series.times[k]`, for that time plus the horizon. NaN is no forecast.
    """

    angle: Vector
    """Of shape (horizons, samples, joints). It aligns with `series.ahead(horizon)`."""
    spread: Vector
    """Likewise."""
    events: Mapping[str, Vector]
    """Seconds from each sample until the next such event, as told with the longest horizon."""
    update_s: Vector
    """The time that each tick took to observe what had arrived and make one forecast."""
    held: Vector
    """The newest angles that had arrived, of shape (samples, joints)."""


def make_predictor(name: str, settings: Mapping[str, Any] | None, series: Series) -> Predictor:
    """A predictor of all the series' joints. As in a run, its clock is 0 at the first sample."""
    found = CATALOGUES["predictor"].find(name)
    try:
        checked = found.Settings.model_validate(settings or {})
    except ValidationError as error:
        raise InputError(explain(error, found.Settings, "predictor")) from error
    setup = PredictorSetup(series.joints, series.joints + series.channels, 1 / series.rate_hz)
    extra = {"truth": partial(_truth, series.elapsed, series.angles)} if found is Oracle else {}
    try:
        predictor: Predictor = found(setup, checked, **extra)
    except PLUGIN_FAILURES as error:
        raise blame(f"Creating the predictor {found.__name__}", error) from error
    return predictor


def forecast_series(
    name: str,
    settings: Mapping[str, Any] | None,
    series: Series,
    horizons_s: Sequence[float],
    link: LinkSettings | NetworkSettings | None = None,
    seed: int = 0,
) -> Forecasts:
    """A predictor's forecasts over a series, made sample by sample.

    At each sample's time, the predictor observes what has arrived and forecasts each horizon.

    A link's delay comes on top of the horizon. One seed gives every predictor the same arrivals.
    """
    predictor = make_predictor(name, settings, series)
    times = series.elapsed.tolist()
    joints = len(series.joints)
    arrivals = link_arrivals(times, link, seed) if link else [[row] for row in range(len(times))]
    table = np.column_stack(list(series.values.values()))
    angle, spread = np.full((2, len(horizons_s), len(times), joints), np.nan)
    update_s = np.zeros(len(times))
    events = {}
    order = np.argsort(horizons_s)[::-1].tolist()
    for tick, (now, rows) in enumerate(zip(times, arrivals, strict=True)):
        samples = [_sample(times[row], series, table[row]) for row in rows]
        try:
            began = perf_counter()
            for sample in samples:
                predictor.observe(sample)
            for index in order:
                forecast = predictor.forecast(now + horizons_s[index])
                if index == order[0]:
                    update_s[tick] = perf_counter() - began
                if forecast is None:
                    continue
                _check(forecast, joints)
                angle[index, tick] = forecast.angle
                if forecast.spread is not None:
                    spread[index, tick] = forecast.spread
                if index == order[0] and forecast.events:
                    for event, due in forecast.events.items():
                        if due is None:
                            raise TypeError(f"{event} is None, not a number. Leave it out")
                        if event not in events:
                            events[event] = np.full(len(times), np.nan)
                        events[event][tick] = due - now
        except PLUGIN_FAILURES as error:
            moment = f"At {series.times[tick]:.3f} s of {series.name}"
            raise blame(f"{moment} the predictor {type(predictor).__name__}", error) from error
    angle[np.isinf(angle)] = np.nan
    return Forecasts(angle, spread, events, update_s, _held(series, arrivals))


def _sample(time: float, series: Series, row: Vector) -> Sample:
    pairs = zip(series.values, row.tolist(), strict=True)
    return Sample(time, {name: value for name, value in pairs if math.isfinite(value)})


def _check(forecast: object, joints: int) -> None:
    if not isinstance(forecast, Forecast):
        raise TypeError(f"forecast() returned a {type(forecast).__name__}, not a Forecast")
    if np.shape(forecast.angle) != (joints,):
        raise ValueError(f"angle must be an array of {joints} numbers")
    if forecast.spread is not None and np.shape(forecast.spread) != (joints,):
        raise ValueError(f"spread must be None or an array of {joints} numbers")


def _truth(times: Vector, angles: Vector, time: float) -> Forecast:
    """Only the angle is scored, so the derivatives are left at zero."""
    row = int(np.searchsorted(times, time))
    near = slice(max(row - 2, 0), row + 2)
    angle = np.array([np.interp(round(time, 6), times[near], each) for each in angles[near].T])
    return Forecast(angle, np.zeros_like(angle), np.zeros_like(angle))


def link_arrivals(
    times: Sequence[float], settings: LinkSettings | NetworkSettings, seed: int
) -> list[list[int]]:
    """For each tick, the rows that have arrived since the tick before, in their order."""
    network = NetworkSettings(sensor=settings) if isinstance(settings, LinkSettings) else settings
    clock = Clock()
    link_rng, bus_rng = np.random.default_rng([seed, *b"link"]).spawn(2)
    bus = CanBus(clock, network.can, bus_rng) if network.sensor.preset == "can" else None
    ticks: list[list[int]] = [[]]
    link: Link[int] = Link(
        clock, network.link("sensor"), link_rng, lambda row: ticks[-1].append(row), bus=bus
    )
    stamps = [round(time * SECOND) for time in times]
    for row, stamp in enumerate(stamps):
        clock.after(stamp, Phase.MEASURE, partial(link.send, stamp, row))
        clock.after(stamp, Phase.TICK, lambda: ticks.append([]))
    clock.run_until(stamps[-1] + 1)
    return ticks[:-1]


def _held(series: Series, arrivals: Sequence[Sequence[int]]) -> Vector:
    ticks = np.repeat(np.arange(len(arrivals)), [len(rows) for rows in arrivals])
    rows = np.array([row for each in arrivals for row in each], dtype=int)
    columns = []
    for joint in series.joints:
        values = np.append(series.values[joint], np.nan)  # Row -1: nothing has arrived.
        newest = np.full(len(arrivals), -1)
        np.maximum.at(newest, ticks, np.where(np.isnan(values[rows]), -1, rows))
        columns.append(values[np.maximum.accumulate(newest)])
    return np.column_stack(columns)
