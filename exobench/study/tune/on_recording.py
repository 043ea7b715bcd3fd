"""Tuning a predictor on the first part of a recording, and scoring it on the rest."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from exobench.errors import InputError, WorkerError, suggestion
from exobench.scenarios.load import BUNDLED, load_scenario
from exobench.scenarios.schema import CATALOGUES, Scenario
from exobench.signals import JOINTS, Vector
from exobench.stress.workers.runner import MOST_WORKERS, usable_cores
from exobench.stress.worst_case.space import Bounds
from exobench.study.scoring.predict import recommended_keys
from exobench.study.series import READ_KEYS, Series, read_series, read_settings
from exobench.study.tune.bounds import dotted, find_axes
from exobench.study.tune.candidates import Stretch, run_each, run_takens
from exobench.study.tune.result import FITNESS, Comparison, Tuning, with_mean
from exobench.study.tune.swarm import Budget, Candidate, SettingRange, Swarm, fly

_RMSE = "rmse_deg"
_OBJECTIVES = {"rmse": _RMSE, FITNESS: FITNESS}
_ZHA_STOP = 100.0
_SETTLE_S = 10.0
_SHORTEST_S = 4.0
_BATCH_KEYS = ("embedding", "neighbours", "history")
_TOGETHER = "all"


def tune(
    recording: str | Path | Series,
    predictor: str = "takens",
    settings: Mapping[str, Any] | None = None,
    *,
    horizon_s: float = 0.2,
    rate_hz: float = 50,
    bounds: Bounds | None = None,
    objective: str = "rmse",
    held_out: float = 0.4,
    particles: int = 20,
    iterations: int = 50,
    seed: int = 0,
    workers: int | None = 1,
    progress: Callable[[float], None] | None = None,
) -> Tuning:
    """Search `bounds` from the untuned `settings`, keeping back the last `held_out` share.

    Each joint has a swarm of its own if every bounded setting takes a table by joint. `workers`
    (None: one a core) does not change the answer. Above 1 they may be spawned processes, so a
    script needs the guard `if __name__ == "__main__"`. A file is sampled at `rate_hz`, and read
    with any keys of `human.read` in `settings`.
    """
    budget = Budget(particles, iterations, seed)
    if objective not in _OBJECTIVES:
        raise InputError(f"--objective is {objective!r}. {suggestion(objective, _OBJECTIVES)}")
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"--workers is {workers}, but it must be from 1 to {MOST_WORKERS}.")
    objective = _OBJECTIVES[objective]
    settings = dict(settings or {})
    reading = {key: settings.pop(key) for key in list(settings) if key.startswith(READ_KEYS)}
    series = recording if isinstance(recording, Series) else _read(recording, rate_hz, reading)
    seen, unseen = _split(series, horizon_s, held_out)
    for key in bounds or ():
        if dotted(key).rpartition(".")[0] != "predictor":
            raise InputError(f"{key} is not a predictor's setting. Tune a scenario, with --metric.")
    changes = {f"predictor.{k.removeprefix('predictor.')}": v for k, v in settings.items()}
    base = load_scenario(Scenario(name="tune"), recommended_keys(predictor) | changes)
    search = _Search(base, find_axes(base, bounds), seen, objective, budget)
    values = search.run(workers or usable_cores(), progress)
    name = search.name
    untuned = search.untuned
    tuned = untuned | values
    # Forecasts are causal, so the same two runs also give the figures of the tuned part.
    runs = []
    notes = list(search.notes())
    for state, table in (("untuned", untuned), ("tuned", tuned)):
        try:
            runs.append(unseen.forecasts(name, table))
        except InputError as error:
            runs.append(dict.fromkeys(series.joints, np.full(len(series.times), np.nan)))
            notes.append(f"The {state} settings fail. {error}")
    start, split, end = (series.times[index] for index in (0, unseen.first, -1))
    return Tuning(
        objective=objective,
        values=values,
        bounds={key: (axis.low, axis.high) for key, axis in search.axes.items()},
        scenario={"format_version": base.format_version, "predictor": {"name": name} | tuned},
        tuned_on=f"{series.name} from {start:.1f} to {split:.1f} s,"
        f" {horizon_s * 1000:g} ms ahead at {series.rate_hz:g} Hz",
        held_out_on=f"{split:.1f} to {end:.1f} s",
        searched=_compare(seen, objective, runs)["mean"],
        held_out={figure: _compare(unseen, figure, runs) for figure in (objective, _RMSE)},
        candidates={key: list(swarm.costs) for key, swarm in search.swarms.items()},
        failed=sum(list(swarm.costs.values()).count(math.inf) for swarm in search.swarms.values()),
        notes=tuple(notes),
    )


def _read(source: str | Path, rate_hz: float, reading: Mapping[str, Any]) -> Series:
    if source in BUNDLED or Path(source).suffix.lower() == ".toml":
        raise InputError(f"{source} is a scenario. Say what to lower, as in --metric strap_rms_nm.")
    return read_series(Path(source), rate_hz, read_settings(reading))


def _split(series: Series, horizon: float, held_out: float) -> tuple[Stretch, Stretch]:
    """The search gets a series that ends at the split, so it cannot see beyond it."""
    if not 0 < held_out < 1:
        raise InputError(f"--held-out is {held_out:g}, but it is a share between 0 and 1.")
    if not 0 < horizon <= 2:
        raise InputError(f"--horizon-ms is {horizon * 1000:g}. Give above 0, and at most 2000.")
    count = len(series.times)
    split = round(count * (1 - held_out))
    spans = split / series.rate_hz, (count - split) / series.rate_hz
    if min(spans) < _SHORTEST_S:
        raise InputError(
            f"{series.name} gives {spans[0]:.1f} s to tune on and {spans[1]:.1f} s to hold out, but"
            f" each needs {_SHORTEST_S:g} s. Use a longer recording or another --held-out."
        )
    first = min(round(_SETTLE_S * series.rate_hz), split // 3)
    return Stretch(_head(series, split), first, horizon), Stretch(series, split, horizon)


def _head(series: Series, count: int) -> Series:
    values = {name: column[:count].copy() for name, column in series.values.items()}
    times = series.times[:count].copy()
    angles = series.angles[:count].copy()
    return replace(series, times=times, values=values, angles=angles, events=(), segments=())


def _compare(
    stretch: Stretch, figure: str, runs: Sequence[Mapping[str, Vector]]
) -> dict[str, Comparison]:
    return with_mean(
        {
            joint: Comparison(
                *(stretch.figure(figure, joint, run[joint][stretch.first :]) for run in runs)
            )
            for joint in stretch.series.joints
        }
    )


class _Search:
    """The swarms of one predictor, on the part of a recording that they may see."""

    def __init__(
        self,
        base: Scenario,
        axes: Mapping[str, SettingRange],
        seen: Stretch,
        objective: str,
        budget: Budget,
    ) -> None:
        self._seen = seen
        self._objective = objective
        self._budget = budget
        self.untuned = base.to_dict()["predictor"]
        self.name: str = self.untuned.pop("name")
        self.axes = {key.removeprefix("predictor."): axis for key, axis in axes.items()}
        self._joints = joints = seen.series.joints
        self._by_joint = all(_takes_table(base, key, axis, joints) for key, axis in axes.items())
        self.swarms = {
            name: Swarm(
                list(self.axes.values()), [self._start(k, name) for k in self.axes], budget, stream
            )
            for stream, name in enumerate(joints if self._by_joint else (_TOGETHER,))
        }
        self._batched = (
            self.name == "takens"
            and self.untuned["distance"] == "euclidean"
            and self.axes.keys() <= set(_BATCH_KEYS)
            and all(np.isfinite(seen.series.values[joint]).all() for joint in joints)
        )
        self._enough = -_ZHA_STOP if objective == FITNESS else -math.inf
        self._trouble = ""

    def run(self, workers: int, progress: Callable[[float], None] | None) -> dict[str, Any]:
        """The best value of each key."""
        evaluate = self._in_batch if self._batched else self._one_by_one
        with _pool(workers, threads=self._batched) as pool:
            iterations = self._budget.iterations
            fly(self.swarms, lambda new: evaluate(new, pool), iterations, progress, self._enough)
        best = {}
        for name, swarm in self.swarms.items():
            if swarm.best is None:
                cause = self._trouble or "Forecasts or samples are missing, or not finite."
                place = f" for {name}" if self._by_joint else ""
                raise InputError(f"No candidate could be scored{place}. {cause}")
            best[name] = swarm.best
        return self._values(best)

    def notes(self) -> Iterator[str]:
        if self._trouble:
            yield f"The first candidate that failed: {self._trouble}"
        if early := [n for n, s in self.swarms.items() if min(s.costs.values()) < self._enough]:
            yield f"The fitness passed {_ZHA_STOP:g}, which ends Zha's search: {', '.join(early)}."

    def _start(self, key: str, joint: str) -> Any:
        value = self.untuned.get(key)
        default = CATALOGUES["predictor"].find(self.name).Settings.model_fields[key].default
        value = value.get(joint, default) if isinstance(value, dict) else value
        return value if type(value) in (int, float) else None

    def _values(self, chosen: Mapping[str, Candidate]) -> dict[str, Any]:
        if not self._by_joint:
            return dict(zip(self.axes, chosen[_TOGETHER], strict=True))
        values = {}
        for index, key in enumerate(self.axes):
            given = self.untuned.get(key)
            # A scenario may drive joints that the recording lacks. They keep their settings.
            kept = dict.fromkeys(JOINTS, given) if type(given) in (int, float) else given or {}
            values[key] = kept | {joint: candidate[index] for joint, candidate in chosen.items()}
        return values

    def _one_by_one(self, new: Mapping[str, list[Candidate]], pool: Any) -> dict[str, list[float]]:
        """One run tries a candidate of every joint's swarm."""
        tables = [
            self.untuned | self._values({name: c[i] for name, c in new.items() if i < len(c)})
            for i in range(max(map(len, new.values())))
        ]
        costs: dict[str, list[float]] = {name: [] for name in new}
        for found in run_each(self._seen, self._objective, self.name, tables, pool):
            if isinstance(found, str):
                self._trouble = self._trouble or found
                found = dict.fromkeys(self._joints, math.inf)
            for name, column in costs.items():
                column.append(found[name] if self._by_joint else fmean(found.values()))
        return {name: column[: len(new[name])] for name, column in costs.items()}

    def _in_batch(self, new: Mapping[str, list[Candidate]], pool: Any) -> dict[str, list[float]]:
        def triple(joint: str, candidate: Candidate) -> Any:
            values = dict(zip(self.axes, candidate, strict=True))
            return tuple(values.get(key, self._start(key, joint)) for key in _BATCH_KEYS)

        triples = {joint: [triple(joint, c) for c in batch] for joint, batch in new.items()}
        smoothing = self.untuned["smoothing_ms"] / 1000 if self.untuned["smooth"] else None
        return run_takens(self._seen, self._objective, smoothing, triples, pool)


def _takes_table(base: Scenario, key: str, axis: SettingRange, joints: Sequence[str]) -> bool:
    table = base.to_dict()["predictor"] | {key.partition(".")[2]: dict.fromkeys(joints, axis.low)}
    try:
        load_scenario(Scenario(name=base.name), {"predictor": table})
    except InputError:
        return False
    return True


@contextmanager
def _pool(workers: int, threads: bool) -> Iterator[Executor | None]:
    if workers == 1 and not threads:
        yield None
        return
    pool: Executor
    if threads:
        pool = ThreadPoolExecutor(workers)
    else:
        pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        yield pool
    except BrokenExecutor as error:
        raise WorkerError("A worker process died. Try --workers 1 to see why.") from error
    finally:
        pool.shutdown(cancel_futures=True)
