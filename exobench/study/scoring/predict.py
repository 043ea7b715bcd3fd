"""Scoring predictors on recordings and generated gait: the work of `exobench predict`."""

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from exobench.analysis.link_summary import link_summaries
from exobench.analysis.page import write_page
from exobench.errors import InputError, suggestion
from exobench.files.output import replacing_table
from exobench.scenarios.folder import claim_folder
from exobench.scenarios.load import BUNDLED, load_scenario
from exobench.scenarios.schema import CATALOGUES, Scenario
from exobench.signals import MotionSegment
from exobench.study.scoring.event_scores import (
    EVENT_LABELS,
    EVENT_TITLE,
    EVENTS,
    EventScore,
    event_scores,
)
from exobench.study.scoring.forecasting import Forecasts, forecast_series
from exobench.study.scoring.scorecard import (
    LABELS,
    TIMING_LABELS,
    NamedScores,
    Scorecard,
    ranked,
    scorecards,
    timing,
)
from exobench.study.series import READ_KEYS, Series, generated_series, read_series, read_settings

_COMMON = ("predictor.", "network.sensor.", "network.can.", "seed", "settle_s")
_OF_GAIT = ("human.", "imu.", "duration_s")
_IGNORED = ("human.file", "imu.rate_hz", "imu.clock_", "imu.mount", "predictor.name")


@dataclass(frozen=True)
class ScoredSeries:
    """The scores of every predictor on one recording or generated gait."""

    name: str
    generated: bool
    duration_s: float
    settle_s: float
    scores: list[Scorecard]
    timing: dict[str, NamedScores]
    """By predictor."""
    events: list[EventScore]
    """Empty unless a predictor outputs events that the recording has measured."""


@dataclass(frozen=True)
class Prediction:
    """The result of `predict`: the scores on each recording, and the settings behind them."""

    rate_hz: float
    link: str | None
    seed: int
    settings: dict[str, dict[str, Any]]
    """By predictor."""
    recordings: list[ScoredSeries]
    """Recorded gait first, then generated. No score mixes two of them."""

    def to_dict(self) -> dict[str, Any]:
        return {"format_version": 1, **asdict(self)}

    def write_report(self, out: Path | None = None) -> Path:
        """Write predict.html into `out`, or into a new folder under runs."""
        folder = out or claim_folder(None, "predict", False)
        folder.mkdir(parents=True, exist_ok=True)
        context = {"result": self, "labels": LABELS, "timing_labels": TIMING_LABELS}
        context |= {"event_title": EVENT_TITLE, "event_labels": EVENT_LABELS, "kinds": EVENTS}
        return write_page("predict.html", folder / "predict.html", self.to_dict(), **context)


def predict(
    sources: Sequence[str | Path],
    predictors: Sequence[str],
    horizons_ms: Sequence[float],
    overrides: Mapping[str, Any] | None = None,
    *,
    rate_hz: float = 50,
    irregular: Sequence[tuple[float, float]] = (),
    save: Path | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Prediction:
    """Score each predictor at each horizon on each recording or scenario's generated gait.

    `overrides` has a scenario's keys. `irregular` adds spans, on the file's own clock. Each
    predictor starts from its recommended settings.
    """
    names = list(dict.fromkeys(predictors))
    horizons = sorted(set(horizons_ms))
    changes = dict(overrides or {})
    _check_request(sources, names, horizons, changes, save)
    common = load_scenario(Scenario(name="--set"), _only(changes, _COMMON[1:]))
    settings = _settings(names, _only(changes, _COMMON[:1]))
    link = link_summaries(common.to_dict()["network"]).get("sensor")
    gait = _only(changes, (*_OF_GAIT, "seed"))
    loaded = [_marked(_load(source, gait, rate_hz), irregular) for source in sources]
    recordings: list[ScoredSeries] = []
    for series in sorted(loaded, key=lambda each: each.generated):
        settle_s = series.settle_s if common.settle_s is None else common.settle_s
        cards: list[Scorecard] = []
        events: list[EventScore] = []
        timings = {}
        for name in names:
            seconds = [horizon / 1000 for horizon in horizons]
            network = common.network if link else None
            made = forecast_series(name, settings[name], series, seconds, network, common.seed)
            if np.isnan(made.held[-1]).any():
                raise InputError(f"No sample of {series.name} arrives with every joint in it.")
            cards += scorecards(name, series, made, horizons, settle_s)
            timings[name] = timing(series, made, settle_s)
            events += event_scores(name, series, made.events, settle_s)
            if save:
                _save(save, series, made)
            progress((len(recordings) + len(timings) / len(names)) / len(loaded))
        cards = ranked(sorted(cards, key=lambda card: (card.part != "whole", card.horizon_ms)))
        duration = float(series.elapsed[-1])
        recordings.append(
            ScoredSeries(series.name, series.generated, duration, settle_s, cards, timings, events)
        )
    return Prediction(rate_hz, link, common.seed, settings, recordings)


def recommended_keys(name: str) -> dict[str, Any]:
    """A scenario's keys that choose a predictor with its recommended settings."""
    settings = {"name": name, **CATALOGUES["predictor"].find(name).recommended}
    return {f"predictor.{key}": value for key, value in settings.items()}


def _check_request(
    sources: Sequence[str | Path],
    names: Sequence[str],
    horizons: Sequence[float],
    changes: Mapping[str, Any],
    save: Path | None,
) -> None:
    if not (sources and names and horizons):
        raise InputError("Name at least one file, one predictor and one horizon.")
    for horizon in horizons:
        if not 0 <= horizon < np.inf:
            raise InputError(f"A horizon is {horizon:g} ms, but it must be finite and 0 or more.")
    allowed = _COMMON + (_OF_GAIT if any(map(_is_scenario, sources)) else (READ_KEYS,))
    for key in changes:
        if not key.startswith(allowed) or key.startswith(_IGNORED):
            raise InputError(
                f"{key} has no effect here. Set predictor.KEY, network.sensor.KEY, seed,"
                " settle_s or human.read.KEY, and for generated gait duration_s, human.KEY or the"
                " IMUs' errors."
            )
    if save is None:
        return
    if len(sources) * len(names) * len(horizons) > 1:
        raise InputError("--save holds one table: give one file, one predictor and one horizon.")
    if save.exists() and Path(sources[0]).exists() and save.samefile(sources[0]):
        raise InputError(f"--save {save} would replace the recording. Choose another name.")
    if save.is_dir():
        raise InputError(f"--save {save} is a folder. Name a CSV file.")


def _only(changes: Mapping[str, Any], prefixes: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in changes.items() if key.startswith(prefixes)}


def _settings(names: Sequence[str], changes: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """A key goes to each predictor that has it."""
    fields = {name: CATALOGUES["predictor"].find(name).Settings.model_fields for name in names}
    known = sorted({field for each in fields.values() for field in each})
    for key in changes:
        if (field := key.split(".")[1]) not in known:
            hint = suggestion(field, known) if known else "There are none."
            raise InputError(f"{key} is not a setting of {' or '.join(names)}. {hint}")
    settings = {}
    for name in names:
        own = {key: value for key, value in changes.items() if key.split(".")[1] in fields[name]}
        scenario = load_scenario(Scenario(name=name[-100:]), recommended_keys(name) | own)
        settings[name] = dict(scenario.predictor.model_extra or {})
    return settings


def _is_scenario(source: str | Path) -> bool:
    return str(source) in BUNDLED or Path(source).suffix == ".toml"


def _load(source: str | Path, changes: Mapping[str, Any], rate_hz: float) -> Series:
    if not _is_scenario(source):
        reading = read_settings(_only(changes, (READ_KEYS,)))
        return replace(read_series(source, rate_hz, reading), name=str(source))
    return generated_series(load_scenario(source, {"settle_s": None, **changes}), rate_hz)


def _marked(series: Series, spans: Sequence[tuple[float, float]]) -> Series:
    first, last = series.times[[0, -1]]
    for start, stop in spans:
        if not max(start, first) < min(stop, last):
            raise InputError(
                f"--irregular {start:g}:{stop:g} is no part of {series.name}, which runs from"
                f" {first:.12g} to {last:.12g} s."
            )
    added = tuple(MotionSegment(start, stop, "irregular", True) for start, stop in spans)
    return replace(series, segments=series.segments + added)


def _save(path: Path, series: Series, forecasts: Forecasts) -> None:
    events = dict(sorted(forecasts.events.items()))
    table = np.column_stack([series.times, np.degrees(forecasts.angle[0]), *events.values()])
    with replacing_table(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *series.joints, *events])
        for row in table.tolist():
            writer.writerow(round(value, 9) if np.isfinite(value) else "" for value in row)
