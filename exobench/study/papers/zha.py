"""Zha et al. (2021), section 3: Takens tuned by a particle swarm, and a leg that follows it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from exobench.analysis.reader import open_run
from exobench.scenarios.build import run_to_end
from exobench.scenarios.schema import Scenario
from exobench.signals import Vector
from exobench.study.papers.findings import (
    Claim,
    Evidence,
    Findings,
    Judgement,
    PaperTable,
    Plot,
    TableEntry,
    below,
)
from exobench.study.papers.measure import PERIOD_S, UNSMOOTHED, PaperScores, measure
from exobench.study.papers.subject import Subject, walking
from exobench.study.scoring import scores
from exobench.study.series import Series
from exobench.study.tune.on_recording import tune

TITLE = "Zha et al. (2021): following a wearer with Takens prediction and a particle swarm"

_STEPS = 10
_HELD_OUT = 0.4
_DURATION_S = 60
_SPEED_M_S = 1.0
_PARTS = ("hip", "knee")
_KEYS = ("embedding", "neighbours", "history")
"""P, M and L."""
_NONE = "No prediction"
_UNTUNED = "Takens"
_TUNED = "PSO-Takens"
_LOOP = {
    "network.sensor.delay_ms": 1000 * _STEPS * PERIOD_S,
    "network.sensor.jitter_ms": 0,
    "network.sensor.loss": 0,
    "straps.stiffness_nm_per_rad": 0,
    "straps.damping_nms_per_rad": 0,
    "actuator.model": "ideal",
    "safety.enabled": False,
}
"""The paper's model has no straps, which would drag the leg along and hide its error."""


@dataclass(frozen=True)
class Gait:
    """One of the paper's two kinds of gait, with its figures for the hip and then the knee."""

    name: str
    sources: tuple[str, str]
    changes: Mapping[str, Any]
    """What makes generated gait of this kind."""
    tables: Mapping[str, tuple[str, str]]
    """P, M, L, PR, SF and fitness."""
    following: Mapping[str, tuple[str, str]]
    """PR, and the least and greatest error in radians."""


NONSTANDARD = Gait(
    "nonstandard",
    ("Tables 1 and 2", "figure 10"),
    {},
    {
        _UNTUNED: ("80 10 300 73.23 0.2226 38.86", "80 10 300 71.80 0.2317 38.05"),
        _TUNED: ("26 7 644 87.74 0.2196 46.14", "48 12 536 85.75 0.2388 44.97"),
    },
    {
        _UNTUNED: ("65.10 -0.13 0.18", "66.71 -0.17 0.11"),
        _TUNED: ("82.13 -0.04 0.07", "83.03 -0.05 0.09"),
    },
)
STANDARD = Gait(
    "standard",
    ("Tables 3 and 4", "figure 11"),
    {
        "human.stride_variability": 0,
        "imu.noise_deg": 0,
        "imu.drift_deg_per_sqrt_s": 0,
        "imu.resolution_deg": 0,
    },
    {
        _UNTUNED: ("120 10 900 77.52 0.2133 41.10", "120 15 900 87.14 0.2063 45.99"),
        _TUNED: ("69 3 767 88.19 0.2091 46.48", "77 15 1296 95.50 0.2051 50.18"),
    },
    {
        _UNTUNED: ("72.10 -0.14 0.10", "83.73 -0.12 0.09"),
        _TUNED: ("86.07 -0.05 0.06", "94.01 -0.03 0.04"),
    },
)


@dataclass(frozen=True)
class _Following:
    """A run's held-out part, as (samples, joints). NaN after the run diverged."""

    wearer: Vector
    leg: Vector

    @property
    def error(self) -> Vector:
        return self.leg - self.wearer


def run(subject: Subject) -> Findings:
    """Run Zha's experiments on one subject."""
    claims: list[Judgement] = []
    tables: list[PaperTable] = []
    plots: list[Plot] = []
    for gait in subject.counted((NONSTANDARD,) if subject.file else (NONSTANDARD, STANDARD)):
        scenario = walking(_SPEED_M_S, _DURATION_S, gait.changes)
        series = subject.series(scenario, "r", *_PARTS)
        held_out = series.elapsed[round(len(series.times) * (1 - _HELD_OUT)) : -1]
        settings = _settings(gait, series)
        figures = {}
        for name, table in settings.items():
            measured = measure("takens", table, series, [_STEPS])
            figures[name] = PaperScores.joined(
                measured.scored(joint, held_out[0]) for joint in (0, 1)
            )
        predictors = {_NONE: {"name": "hold"}} | {
            name: {"name": "takens", **UNSMOOTHED, **table} for name, table in settings.items()
        }
        side = "right" if series.joints[0] == "hip_r" else "left"
        end = round(float(held_out[-1]) + PERIOD_S, 6)
        loop = {**gait.changes, **_LOOP, "human.file": subject.file, "plant.side": side}
        runs = {
            name: _follow(walking(_SPEED_M_S, end, {**loop, "predictor": table}), held_out)
            for name, table in predictors.items()
        }
        claims += [*tuning_claims(gait, figures), *_following_claims(gait, runs)]
        tables += [_tuning_table(gait, series, settings, figures), _following_table(gait, runs)]
        errors = {
            f"{part} error (°)": {n: np.degrees(r.error[:, i]).tolist() for n, r in runs.items()}
            for i, part in enumerate(_PARTS)
        }
        plots.append(Plot(f"After {gait.sources[1]}", "Time (s)", held_out.tolist(), errors))
    if subject.file:
        unfit = Evidence("A recording does not repeat at a fixed frequency. Use generated gait.")
        claims += [claim.judged(unfit) for claim in _claims(STANDARD).values()]
    motion = (
        "The recording is the nonstandard gait."
        if subject.file
        else "Nonstandard gait varies from stride to stride; standard gait repeats without noise."
    )
    return Findings(
        f"{' and '.join(series.joints)} at 50 Hz, 200 ms ahead (T = 10). {motion} The swarm"
        f" minimises RMSE on the first {held_out[0]:.0f} s, and all our figures are of the"
        f" {held_out[-1] - held_out[0]:.0f} s after that. The simulated two-link leg has computed"
        " torque, ideal drives, no straps and sensors that are 200 ms late. PR is in percent.",
        claims,
        tables,
        plots,
    )


def _settings(gait: Gait, series: Series) -> dict[str, dict[str, Any]]:
    """The paper's untuned settings, and those that the swarm finds from there."""
    printed = dict(zip(series.joints, gait.tables[_UNTUNED], strict=True))
    untuned = {
        key: {joint: int(row.split()[index]) for joint, row in printed.items()}
        for index, key in enumerate(_KEYS)
    }
    found = tune(
        series,
        "takens",
        {**UNSMOOTHED, **untuned},
        horizon_s=_STEPS * PERIOD_S,
        held_out=_HELD_OUT,
    )
    return {_UNTUNED: untuned, _TUNED: found.values}


def _follow(scenario: Scenario, times: Vector) -> _Following:
    with TemporaryDirectory() as folder:
        run_to_end(scenario, Path(folder))
        with open_run(folder) as file:
            rows = slice(0, file.rows)
            time = file.read("time", rows)
            wearer, leg = (
                np.column_stack(
                    [
                        np.interp(times, time, angle, right=np.nan)
                        for angle in file.read(f"{body}/angle", rows).T
                    ]
                )
                for body in ("human", "exo")
            )
    return _Following(wearer, leg)


def _claims(gait: Gait) -> dict[str, Claim]:
    def printed(rows: Mapping[str, tuple[str, str]], part: slice) -> str:
        return "; ".join(
            f"{name} {' … '.join(before.split()[part])} to {' … '.join(after.split()[part])}"
            for name, before, after in zip(_PARTS, rows[_UNTUNED], rows[_TUNED], strict=True)
        )

    tables, figure = gait.sources
    on = f"On {gait.name} gait,"
    ratios = printed(gait.tables, slice(3, 4))
    return {
        "pr": Claim(tables, f"{on} tuning raises PR.", "It is higher at both joints.", ratios),
        "gain": Claim(
            tables,
            f"{on} PR gains about {_printed_gain(gait).mean():.0f} points.",
            "At both joints, half of the paper's gain is below ours.",
            ratios,
        ),
        "sf": Claim(
            tables,
            f"{on} tuning leaves SF almost unchanged.",
            "At both joints it changes by less than 10 %.",
            printed(gait.tables, slice(4, 5)),
        ),
        "predicting": Claim(
            figure,
            f"{on} the leg follows better with prediction.",
            "At both joints, its RMSE in degrees with either predictor is below that with none.",
        ),
        "following": Claim(
            figure,
            f"{on} the leg follows better with PSO-Takens than with Takens.",
            "At both joints, its PR is higher.",
            printed(gait.following, slice(1)),
        ),
        "peak": Claim(
            figure,
            f"{on} the leg's largest error is smaller with PSO-Takens.",
            "At both joints, its largest error in radians is below that with Takens.",
            printed(gait.following, slice(1, 3)),
        ),
    }


def _printed_gain(gait: Gait) -> Vector:
    before, after = ([float(row.split()[3]) for row in gait.tables[n]] for n in (_UNTUNED, _TUNED))
    return np.array(after) - np.array(before)


def _by_joint(low: Vector, high: Vector) -> Evidence:
    return below(zip(_PARTS, low, high, strict=True))


def tuning_claims(gait: Gait, figures: Mapping[str, PaperScores]) -> Iterator[Judgement]:
    """The claims of the tables, from the hip's and knee's figures before and after tuning."""
    claims = _claims(gait)
    before = figures[_UNTUNED]
    after = figures[_TUNED]
    yield claims["pr"].judged(_by_joint(before.pr, after.pr))
    yield claims["gain"].judged(_by_joint(_printed_gain(gait) / 2, after.pr - before.pr))
    yield claims["sf"].judged(_by_joint(100 * np.abs(after.sf / before.sf - 1), np.full(2, 10.0)))


def _following_claims(gait: Gait, runs: Mapping[str, _Following]) -> Iterator[Judgement]:
    claims = _claims(gait)
    before = runs[_UNTUNED]
    after = runs[_TUNED]
    rmse = {name: np.degrees(scores.rmse(each.leg, each.wearer)) for name, each in runs.items()}
    yield claims["predicting"].judged(
        below(
            (f"{name}, {part}", rmse[name][index], rmse[_NONE][index])
            for name in (_UNTUNED, _TUNED)
            for index, part in enumerate(_PARTS)
        )
    )
    yield claims["following"].judged(
        _by_joint(*(scores.pr(each.leg, each.wearer) for each in (before, after)))
    )
    yield claims["peak"].judged(_by_joint(*(np.abs(each.error).max(0) for each in (after, before))))


def _tuning_table(
    gait: Gait, series: Series, settings: Mapping[str, Any], figures: Mapping[str, PaperScores]
) -> PaperTable:
    rows: list[list[TableEntry]] = []
    for index, (part, joint) in enumerate(zip(_PARTS, series.joints, strict=True)):
        for name, printed in gait.tables.items():
            rmse, pr, sf = figures[name].at(index).first
            chosen = (settings[name][key][joint] for key in _KEYS)
            rows.append([f"{part}, {name}: paper", *printed[index].split(), None])
            rows.append(
                [f"{part}, {name}: ours", *chosen, pr, sf, float(scores.fitness(pr, sf)), rmse]
            )
    columns = ["", "P", "M", "L", "PR", "SF", "Fitness", "RMSE (°)"]
    return PaperTable(f"{gait.sources[0]}: prediction of {gait.name} gait", columns, rows)


def _following_table(gait: Gait, runs: Mapping[str, _Following]) -> PaperTable:
    rows: list[list[TableEntry]] = []
    for index, part in enumerate(_PARTS):
        for name, each in runs.items():
            leg, wearer, error = (
                values[:, index] for values in (each.leg, each.wearer, each.error)
            )
            if name in gait.following:
                rows.append([f"{part}, {name}: paper", *gait.following[name][index].split(), None])
            ours = (
                scores.pr(leg, wearer),
                error.min(),
                error.max(),
                np.degrees(scores.rmse(leg, wearer)),
            )
            rows.append([f"{part}, {name}: ours", *map(float, ours)])
    return PaperTable(
        f"Following {gait.name} gait (with no prediction, {gait.sources[1]} is only a plot)",
        ["", "PR", "Least error (rad)", "Greatest (rad)", "RMSE (°)"],
        rows,
    )
