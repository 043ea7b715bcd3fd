"""From a scenario to its envelope: the search, fed with real runs."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from exobench.analysis.page import flatten, write_page
from exobench.errors import InputError
from exobench.files.limits import check_runs
from exobench.files.output import write_text
from exobench.scenarios.load import load_scenario
from exobench.scenarios.origin import flattened
from exobench.scenarios.schema import Scenario
from exobench.stress import first_release
from exobench.stress.envelope.axis import DELAY, LOSS, Axis
from exobench.stress.envelope.folder import PAGE, SUMMARY, open_envelope
from exobench.stress.envelope.result import Envelope, Region
from exobench.stress.envelope.search import SearchedGrid, search, seeds_needed
from exobench.stress.envelope.summary import describe, telling_point
from exobench.stress.envelope.trials import EnvelopeProgress, Trials
from exobench.stress.notices import announce, idle_keys
from exobench.stress.people import Cohort, People, PeopleSource, summarise_people
from exobench.stress.people.page import people_data
from exobench.stress.store import FolderTakenError, default_folders
from exobench.stress.workers.runner import open_runner


def envelope(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    x: str = DELAY,
    y: str = LOSS,
    predictors: Sequence[str] = (),
    people: People | None = None,
    probability: float = 0.9,
    confidence: float = 0.95,
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: Callable[[EnvelopeProgress], None] | None = None,
) -> Envelope:
    """Find where `[require]` holds, for each of `predictors` (default: the scenario's own).

    `x` and `y` are written `KEY=EASY:HARD:STEP`. With `people`, a folder of recordings or a number
    of generated people, the probability is for a wearer drawn from them. The folder `out`
    (default: runs/NAME-envelope) gets envelope.html, envelope.json and runs.csv. Runs already
    there are used again.
    """
    base = load_scenario(scenario, overrides)
    axes = (Axis.parse(x), Axis.parse(y))
    keys = (axes[0].key, axes[1].key)
    shape = (len(axes[0].values), len(axes[1].values))
    seeds = seeds_needed(probability, confidence, shape[0] * shape[1])
    variants = _variants(base, predictors)
    corners = _checked_corners(base, variants, axes)
    claim = f"probability at least {probability} (confidence {confidence})"
    cohort = None
    if people is not None:
        given = [*keys, *(key for key, _ in flattened(overrides or {}))]
        cohort = PeopleSource(people).cohort([base, *corners], given)
        cohort.check(corners[0])
        count = len(cohort.participants)
        seeds = count * math.ceil(seeds / count)  # The bound needs equal turns for all.
        claim += f", for a wearer drawn from the {count} that were run,"
    warnings = idle_keys(corners, keys, cohort)
    expected = shape[0] * shape[1] // 2 + (min(shape) + 2) * seeds
    check_runs(expected, f"An envelope with --probability {probability}")
    path = next(default_folders(base.name, "envelope")) if out is None else Path(out)
    regions = []
    with ExitStack() as stack:
        runner = stack.enter_context(open_runner(workers, scheduler, timeout_s, bool(cohort)))
        try:
            inputs = _inputs(base, variants, cohort)
            folder = stack.enter_context(open_envelope(path, keys, inputs, overwrite))
        except FolderTakenError as refusal:
            with first_release.fallback(scenario, refusal) as (then, note):
                base = load_scenario(then, overrides)
                variants = _variants(base, predictors)
                inputs = _inputs(base, variants, cohort)
                folder = stack.enter_context(open_envelope(path, keys, inputs, overwrite))
                warnings.append(note)
        warnings += folder.notes()
        announce(warnings, cohort.messages() if cohort else ())
        for name, variant in variants.items():
            trials = Trials(name, variant, axes, runner, folder, cohort, expected, progress)
            finding = search(shape, seeds, trials.run)
            region = describe(name, axes, finding, trials.result, claim)
            regions.append(_with_people(region, finding, trials, cohort) if cohort else region)
    result = Envelope(
        x=axes[0],
        y=axes[1],
        probability=probability,
        confidence=confidence,
        seeds=seeds,
        scenario=base.to_dict(),
        folder=path,
        page=path / PAGE,
        regions=tuple(regions),
        people=regions[0].people,
        warnings=tuple(warnings),
    )
    _write(result, varied=(*keys, "seed", *(["predictor.name"] if predictors else [])))
    return result


def _with_people(region: Region, finding: SearchedGrid, trials: Trials, cohort: Cohort) -> Region:
    """Run everybody at one point, so that their marks can be compared."""
    index, where = telling_point(finding, trials.result)
    batch = [(index, number) for number in range(len(cohort.participants))]
    trials.run(batch)
    numbers = sorted({number for _, number in batch} | set(finding.trials[index]))
    people = summarise_people(cohort, (trials.result(index, number) for number in numbers))
    at = zip(trials.axes, index, strict=True)
    place = " and ".join(f"{axis.key} = {axis.values[i]:g}" for axis, i in at)
    people = replace(people, sentence=f"At {place}, {where}: {people.sentence}")
    sentence = region.sentence
    if cohort.unreadable:
        sentence += f" This is no pass, because {', '.join(cohort.unreadable)} could not be read."
    runs = region.runs + len(numbers) - len(finding.trials[index])
    return replace(region, sentence=sentence, runs=runs, people=people)


def _write(result: Envelope, varied: Sequence[str]) -> None:
    data = result.to_dict()
    write_text(result.folder / SUMMARY, json.dumps(data, indent=2))
    settings = {key: value for key, value in flatten(result.scenario) if key not in varied}
    data["people"] = people_data({r.predictor: r.people for r in result.regions if r.people})
    write_page("envelope.html", result.page, data, envelope=result, settings=settings)


def _variants(base: Scenario, predictors: Sequence[str]) -> dict[str, Scenario]:
    names = [predictors] if isinstance(predictors, str) else predictors
    variants = {name: load_scenario(base, {"predictor.name": name}) for name in names}
    return variants or {base.predictor.name: base}


def _inputs(
    base: Scenario, variants: Mapping[str, Scenario], cohort: Cohort | None
) -> dict[str, Scenario]:
    """All that the stored runs rest on, named as `open_envelope` takes it."""
    inputs = {"scenario": base} | {f"predictor {name}": each for name, each in variants.items()}
    if cohort:
        inputs |= {f"person {name}": cohort.scenario(name, base) for name in cohort.participants}
    return inputs


def _checked_corners(
    base: Scenario, variants: Mapping[str, Scenario], axes: tuple[Axis, Axis]
) -> list[Scenario]:
    """The scenarios at the grid's corners. Refuses what would fail after minutes of runs."""
    x, y = axes
    if base.require.is_empty:
        raise InputError(
            f"{base.name} has no requirements, so it has no envelope. Add a [require] table,"
            " or a limit such as --set require.max_strap_rms_nm=4."
        )
    if x.key == y.key:
        raise InputError(f"--x and --y are both {x.key}. Give two different keys.")
    if "seed" in (x.key, y.key):
        raise InputError("seed cannot be an axis: the envelope varies it at every point.")
    corners = []
    for variant, a, b in product(variants.values(), x.values, y.values):
        at_ends = (a in (x.values[0], x.values[-1]), b in (y.values[0], y.values[-1]))
        if any(at_ends):
            scenario = load_scenario(variant, {x.key: a, y.key: b})
            corners += [scenario] if all(at_ends) else []
    return corners
