"""Tanghe et al.: Table III and figures 6 and 7, leaving one person out at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np

from exobench.errors import InputError
from exobench.scenarios.build import run_to_end
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Vector
from exobench.study.papers.findings import (
    Claim,
    Findings,
    Judgement,
    PaperTable,
    Plot,
    TableEntry,
    below,
)
from exobench.study.papers.measure import SHORTEST_S
from exobench.study.papers.stride_errors import PARTS, POINTS, StrideErrors, stride_errors
from exobench.study.papers.subject import Subject, walking
from exobench.study.scoring.event_scores import EVENTS
from exobench.study.series import Series, generated_series, read_series
from exobench.study.training.ppca import train_gait_model

TITLE = "Tanghe et al.: Gait Trajectory and Event Prediction from State Estimation"

TABLE_III = np.array(
    [
        [(4.9, 9.1, 7.4, 9.2, 14.7, 10.6), (7.0, 8.0, 9.0, 12.2, 13.6, 14.3)],
        [(9.8, 10.9, 12.1, 14.9, 15.6, 16.9), (12.1, 12.7, 13.7, 15.1, 15.2, 15.9)],
        [(4.4, 8.7, 8.8, 7.2, 13.1, 12.0), (4.5, 6.7, 8.5, 8.0, 10.5, 11.8)],
        [(6.3, 8.7, 10.5, 10.8, 13.7, 14.8), (8.4, 9.7, 11.2, 12.6, 14.0, 14.4)],
        [(8.8, 15.1, 9.4, 19.2, 28.5, 14.5), (7.8, 9.3, 10.7, 13.3, 14.0, 14.9)],
        [(8.8, 10.7, 12.5, 13.2, 14.2, 15.7), (9.7, 11.6, 13.3, 13.1, 13.6, 14.5)],
    ]
).reshape(3, 4, 2, 3)
"""Deviations in % of range: by part, derivative, without and with exoskeleton, and point."""
FULL = "Latents"
MEAN = "Mean alone"
SINGLE = "Window of one"
VELOCITIES = "On velocities"
WORN = "Right leg, with exoskeleton"
BARE = "Right leg, without"
_VARIANTS: dict[str, dict[str, Any]] = {
    FULL: {},
    MEAN: {"latents": 0},
    SINGLE: {"window": 1},
    VELOCITIES: {"fit": "velocities"},
}
_UNBIASED = {"ic": "within 9", "to": "within 9"}
_PAPER_MEDIANS = {FULL: _UNBIASED, VELOCITIES: _UNBIASED, WORN: {"ic": "15", "to": "33"}}
_ORDERS = ("angle", "velocity", "acceleration", "jerk")
_SIGNALS = [f"{part} {order}" for part in PARTS for order in _ORDERS]
_SPEEDS = (1.2, 0.9, 1.4, 1.0, 1.3, 1.1)
_GENERATED_S = 20.0
_RATE_HZ = 50

Results = Mapping[str, Sequence[StrideErrors]]


def run_together(
    files: Sequence[Path], duration_s: float | None, progress: Callable[[float], None] | None
) -> list[tuple[Subject, Findings]]:
    """Run Tanghe's experiments on several people.

    Files whose names agree up to the first underscore are one person.
    """
    scenarios = [
        walking(speed, duration_s or _GENERATED_S, {"human.person": number, "seed": number})
        for number, speed in enumerate(() if files else _SPEEDS, 1)
    ]
    walks = [_start(read_series(file, _RATE_HZ), duration_s) for file in files]
    walks += [generated_series(scenario, _RATE_HZ) for scenario in scenarios]
    owners = [file.stem.split("_")[0] for file in files] or list(map(str, range(len(walks))))
    people = list(dict.fromkeys(owners))
    if len(people) < 3:
        raise InputError(
            f"Leaving one out needs at least three people, but these files are of {len(people)}:"
            f" {', '.join(people)}. A file's name up to its first underscore names the person."
        )
    subject = Subject(files[0] if files else None, duration_s, progress, len(people))
    results: dict[str, list[StrideErrors]] = {}
    with TemporaryDirectory() as folder:
        for number, person in enumerate(subject.counted(people)):
            model = Path(folder, f"{number}.h5")
            own = [k for k, owner in enumerate(owners) if owner == person]
            train_gait_model([walk for k, walk in enumerate(walks) if k not in own]).save(model)
            for name, settings in _VARIANTS.items():
                found = [stride_errors(walks[k], {"model": model, **settings}) for k in own]
                results.setdefault(name, []).append(_pooled(found))
            if scenarios:
                worn = _worn(scenarios[number], walks[number], Path(folder, person))
                for name, walk in ((WORN, worn), (BARE, walks[number])):
                    results.setdefault(name, []).append(stride_errors(walk, {"model": model}, "r"))
    method = (
        f"{len(people)} people at {_RATE_HZ} Hz, each predicted from angles alone by a model of the"
        " others, after 5 s. Each person counts equally. True derivatives are of angles filtered at"
        " 6 Hz. Events count only where they are known, which leaves out foot flat and heel off."
        f" {VELOCITIES!r} is the paper's own estimator. The others fit angles."
    )
    if scenarios:
        method += (
            " The exoskeleton is a transparent one on the right leg of a yielding wearer, and"
            " only that leg is scored. It changes the angles, but the events stay those of the"
            " intended gait."
        )
    else:
        method += f" By their files' names, the people are {', '.join(people)}."
    tables = [*_trajectory_tables(results), _event_table(results), _ratio_table(results)]
    return [(subject, Findings(method, list(claims(results)), tables, [_figure_7(results)]))]


def _start(series: Series, duration_s: float | None) -> Series:
    if series.elapsed[-1] < SHORTEST_S:
        raise InputError(f"{series.name} is shorter than the {SHORTEST_S:g} s that it needs.")
    return series.between(0, duration_s or math.inf)


def _worn(scenario: Scenario, free: Series, folder: Path) -> Series:
    """The same intended gait and sensor noise, with the exoskeleton's push in the angles."""
    worn = {"plant.model": "single-leg", "wearer.model": "yielding", "plant.side": "right"}
    scenario = load_scenario(scenario, worn | {"controller.name": "transparent"})
    if fault := run_to_end(scenario, folder):
        raise InputError(f"The walk in the exoskeleton failed. {fault}")
    with h5py.File(folder / "run.h5") as run:
        time = run["time"][:]
        pose = run["human/pose"][:]
    angles = np.column_stack([np.interp(free.elapsed, time, column) for column in pose.T])
    pushes = zip(free.joints, (angles - free.angles).T, strict=True)
    values = {joint: free.values[joint] + push for joint, push in pushes}
    return replace(free, angles=angles, values={**free.values, **values})


def _pooled(found: Sequence[StrideErrors]) -> StrideErrors:
    return StrideErrors(
        np.mean([each.bias for each in found], axis=0),
        np.mean([each.deviation for each in found], axis=0),
        {kind: [error for each in found for error in each.timing_ms[kind]] for kind in EVENTS},
        min(each.stride_s for each in found),
    )


def _quartiles(found: Sequence[StrideErrors], kind: str) -> Vector:
    errors = _pooled(found).timing_ms[kind]
    return np.percentile(errors, (25, 50, 75), method="nearest") if errors else np.full(3, np.nan)


def _misses(found: Sequence[StrideErrors], kind: str) -> tuple[int, int]:
    """How many were over half a stride wrong, and how many were not predicted."""
    strides = [abs(ms) / 1000 / each.stride_s for each in found for ms in each.timing_ms[kind]]
    return sum(0.5 < size < math.inf for size in strides), strides.count(math.inf)


def _spread(found: Sequence[StrideErrors], kind: str) -> float:
    lower, _, upper = _quartiles(found, kind).tolist()
    return float(upper - lower)


def claims(results: Results) -> Iterator[Judgement]:
    """The paper's claims, judged on our results."""
    ours = _pooled(results[FULL])
    plain = _pooled(results[MEAN])
    near = ours.deviation[:, 0, 0]
    worn, bare = (
        _pooled(results[name]).deviation[:, 0, 0] if name in results else near * np.nan
        for name in (WORN, BARE)
    )

    def by_part(low: Vector, high: Vector) -> Iterator[tuple[str, float, float]]:
        return zip(PARTS, low.tolist(), high.tolist(), strict=True)

    yield Claim(
        "Table III",
        "The angle 10 % of a stride ahead is as accurate as in the paper.",
        "At each joint, the deviation is below the paper's.",
        "4.9, 4.4 and 8.8 % of range",
    ).judged(below(by_part(near, TABLE_III[:, 0, 0, 0])))
    yield Claim(
        "Table III",
        "The predictions are unbiased.",
        "At each joint, every mean error is within 2 % of range.",
        "At most 1.6 %",
    ).judged(below(by_part(np.abs(ours.bias).max(axis=(1, 2)), np.full(3, 2.0))))
    yield Claim(
        "Table III",
        "The exoskeleton makes prediction worse.",
        "At each joint of the leg that wears it, the angle's deviation at A is higher with it.",
        "9.2, 7.2 and 19.2 % with it",
    ).judged(below(by_part(bare, worn)))
    yield Claim(
        "figure 6",
        "Events are predicted 200 ms ahead with a bias under 9 ms.",
        "The median error is within 9 ms for initial contact and toe off.",
        "Under 9 ms, with 28 people to train on",
    ).judged(below((kind, abs(_quartiles(results[FULL], kind)[1]), 9.0) for kind in EVENTS))
    yield Claim(
        "figure 7",
        "The latent variables predict angles better than the mean alone.",
        "At each joint, the angle's deviation at A is lower with them.",
        "5 to 30 % lower",
    ).judged(below(by_part(near, plain.deviation[:, 0, 0])))
    yield Claim(
        "figure 7",
        "The latent variables predict events better than the mean alone.",
        "The interquartile range is lower with them, for initial contact and toe off.",
        "5 to 30 % lower",
    ).judged(
        below((kind, _spread(results[FULL], kind), _spread(results[MEAN], kind)) for kind in EVENTS)
    )
    own = results[VELOCITIES]
    yield Claim(
        "Table III",
        "The paper's own estimator, on velocities, is as accurate as in the paper.",
        "At each joint, the angle's deviation at A is below the paper's.",
        "4.9, 4.4 and 8.8 % of range",
    ).judged(below(by_part(_pooled(own).deviation[:, 0, 0], TABLE_III[:, 0, 0, 0])))
    yield Claim(
        "figure 6",
        "The paper's own estimator predicts events with a bias under 9 ms.",
        "The median error is within 9 ms for initial contact and toe off.",
        "Under 9 ms, with 28 people to train on",
    ).judged(below((kind, abs(_quartiles(own, kind)[1]), 9.0) for kind in EVENTS))


def _trajectory_tables(results: Results) -> Iterator[PaperTable]:
    columns = ["", *(f"{point}: {whose}" for point in "ABC" for whose in ("paper", "ours"))]
    cases = (
        (FULL, 0, "without exoskeleton"),
        (VELOCITIES, 0, "without exoskeleton, on velocities"),
        (WORN, 1, "the leg with an exoskeleton"),
    )
    for name, case, about in cases:
        if name in results:
            ours = _pooled(results[name]).deviation.round(1)
            pairs = np.stack([TABLE_III[:, :, case], ours], axis=-1).reshape(12, 6).tolist()
            rows = [[label, *row] for label, row in zip(_SIGNALS, pairs, strict=True)]
            yield PaperTable(f"Table III, {about}: deviation in % of range", columns, rows)


def _event_table(results: Results) -> PaperTable:
    rows: list[list[TableEntry]] = [
        [
            f"{name}: {kind}",
            _PAPER_MEDIANS.get(name, {}).get(kind),
            *(_quartiles(found, kind)[[1, 0, 2]].round() + 0).tolist(),
            *_misses(found, kind),
        ]
        for name, found in results.items()
        for kind in EVENTS
        if _pooled(found).timing_ms[kind]
    ]
    columns = ["", "Median: paper", "Median: ours", "25 %", "75 %", "A stride off", "Not predicted"]
    return PaperTable("Figure 6: error in ms, 200 ms before the event", columns, rows)


@np.errstate(divide="ignore", invalid="ignore")
def _ratio_table(results: Results) -> PaperTable:
    def spreads(name: str) -> Vector:
        at_a = _pooled(results[name]).deviation[:, :, 0]
        return np.append(at_a, [_spread(results[name], kind) for kind in EVENTS])

    labels = [*_SIGNALS, *(f"{kind}, interquartile range" for kind in EVENTS)]
    ratios = np.column_stack([spreads(name) / spreads(MEAN) for name in (FULL, SINGLE)])
    rows = [[label, *row] for label, row in zip(labels, ratios.round(2).tolist(), strict=True)]
    title = "Figure 7: spread at A over that of the mean alone (paper, with latents: 0.70 to 0.95)"
    return PaperTable(title, ["", FULL, SINGLE], rows)


def _figure_7(results: Results) -> Plot:
    panels = {
        f"{part} angle (% of range)": {
            name: _pooled(found).deviation[index, 0].tolist() for name, found in results.items()
        }
        for index, part in enumerate(PARTS)
    }
    return Plot("After figure 7: deviation of the error", "Strides ahead", POINTS, panels)
