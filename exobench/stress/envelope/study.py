"""From a scenario to its envelope: the search, fed with real runs."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exobench.analysis.page import flatten, write_page
from exobench.errors import InputError
from exobench.files.limits import check_runs
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.envelope.axis import DELAY, LOSS, Axis
from exobench.stress.envelope.journal import PAGE, SUMMARY, Journal, RunKey
from exobench.stress.envelope.result import Envelope
from exobench.stress.envelope.search import Cell, Trial, search, seeds_needed
from exobench.stress.envelope.summary import describe
from exobench.stress.outcome import ERROR, Outcome
from exobench.stress.workers.runner import Runner, open_runner


@dataclass(frozen=True)
class Progress:
    predictor: str
    runs: int
    """Made for this predictor so far, not counting those found in runs.csv."""
    expected: int
    """A rough total: the probes, a corner on each line of the shorter axis, and false starts."""
    wall_s: float
    """What the latest run took."""


def envelope(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    x: str = DELAY,
    y: str = LOSS,
    predictors: Sequence[str] = (),
    probability: float = 0.9,
    confidence: float = 0.95,
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Envelope:
    """Find where `[require]` holds, for each of `predictors` (default: the scenario's own).

    `x` and `y` are written `KEY=EASY:HARD:STEP`. The folder `out` (default: runs/NAME-envelope)
    gets envelope.html, envelope.json and runs.csv. Runs already there are used again.
    """
    base, axes = load_scenario(scenario, overrides), (Axis.parse(x), Axis.parse(y))
    keys, shape = (axes[0].key, axes[1].key), (len(axes[0].values), len(axes[1].values))
    seeds = seeds_needed(probability, confidence, shape[0] * shape[1])
    variants = _variants(base, predictors)
    _check(base, variants, axes)
    folder = Path("runs", re.sub(r"[^\w-]+", "_", base.name) + "-envelope")
    folder = folder if out is None else Path(out)
    claim = f"probability at least {probability} (confidence {confidence})"
    expected = shape[0] * shape[1] // 2 + (min(shape) + 2) * seeds
    check_runs(expected, f"An envelope with --probability {probability}")
    regions = []
    with open_runner(workers, scheduler, timeout_s) as runner:
        journal = Journal(folder, keys, base, variants, overwrite)
        for name, variant in variants.items():
            trials = Trials(name, variant, axes, runner, journal, expected, progress)
            finding = search(shape, seeds, trials.run)
            regions.append(describe(name, axes, finding, trials.outcome, claim))
    result = Envelope(
        *axes, probability, confidence, seeds, base.to_dict(), folder, folder / PAGE, tuple(regions)
    )
    data = result.to_dict()
    (folder / SUMMARY).write_text(json.dumps(data, indent=2), encoding="utf-8")
    varied = (*keys, "seed", *(["predictor.name"] if predictors else []))
    settings = {key: value for key, value in flatten(result.scenario) if key not in varied}
    write_page("envelope.html", result.page, data, envelope=result, settings=settings)
    return result


@dataclass
class Trials:
    """One predictor's trials, read from the journal or else run."""

    predictor: str
    scenario: Scenario
    axes: tuple[Axis, Axis]
    runner: Runner
    journal: Journal
    expected: int = 0
    progress: Callable[[Progress], None] | None = None
    _made: int = 0
    _started: bool = False

    def run(self, batch: Sequence[Trial]) -> dict[Trial, bool]:
        keys, known = {trial: self._key(*trial) for trial in batch}, self.journal.outcomes
        missing = [key for key in keys.values() if key not in known]
        self.expected -= len(batch) - len(missing)
        for key, outcome in self.runner.run((key, self._scenario(key)) for key in missing):
            self.journal.add(key, outcome)
            self._made += 1
            if self.progress:
                expected = max(self.expected, self._made + 1)
                self.progress(Progress(self.predictor, self._made, expected, outcome.wall_s))
        outcomes = [known[key] for key in keys.values()]
        if not self._started and all(each.verdict == ERROR for each in outcomes):
            raise InputError(f"Every run with {self.predictor} broke down. {outcomes[0].reason}")
        self._started = True
        return {trial: known[key].passed for trial, key in keys.items()}

    def outcome(self, cell: Cell, number: int) -> tuple[int, Outcome]:
        key = self._key(cell, number)
        return key[-1], self.journal.outcomes[key]

    def _key(self, cell: Cell, number: int) -> RunKey:
        x, y = (axis.values[index] for axis, index in zip(self.axes, cell, strict=True))
        return self.predictor, x, y, self.scenario.seed + number

    def _scenario(self, key: RunKey) -> Scenario:
        names = (self.axes[0].key, self.axes[1].key, "seed")
        return load_scenario(self.scenario, dict(zip(names, key[1:], strict=True)))


def _variants(base: Scenario, predictors: Sequence[str]) -> dict[str, Scenario]:
    names = [predictors] if isinstance(predictors, str) else predictors
    variants = {name: load_scenario(base, {"predictor.name": name}) for name in names}
    return variants or {base.predictor.name: base}


def _check(base: Scenario, variants: Mapping[str, Scenario], axes: tuple[Axis, Axis]) -> None:
    """Refuse now what would otherwise fail after minutes of runs."""
    x, y = axes
    if all(limit == {} for limit in base.to_dict()["require"].values()):
        raise InputError(
            f"{base.name} has no requirements, so it has no envelope. Add a [require] table,"
            " or a limit such as --set require.max_strap_rms_nm=4."
        )
    if x.key == y.key:
        raise InputError(f"--x and --y are both {x.key}. Give two different keys.")
    if "seed" in (x.key, y.key):
        raise InputError("seed cannot be an axis: the envelope varies it at every point.")
    border = [(a, b) for a in x.values for b in (y.values[0], y.values[-1])]
    border += [(a, b) for b in y.values for a in (x.values[0], x.values[-1])]
    for variant in variants.values():
        for a, b in border:
            load_scenario(variant, {x.key: a, y.key: b})
