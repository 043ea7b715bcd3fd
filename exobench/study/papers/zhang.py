"""Zhang et al. (2015), sections V and VI: mRLS on the knee, with late and lost packets."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from exobench.signals import Vector
from exobench.sim.links.settings import LinkSettings
from exobench.study.papers import convergence
from exobench.study.papers.findings import (
    Claim,
    Evidence,
    Findings,
    Judgement,
    PaperTable,
    Plot,
    TableEntry,
    below,
    shown,
)
from exobench.study.papers.measure import PERIOD_S, SETTLE_S, measure
from exobench.study.papers.subject import Subject, walking

TITLE = "Zhang et al. (2015): Real-time Kinematic Modeling and Prediction of Human Joint Motion"

_FORGETTING = (0.993, 0.995, 0.997, 0.999, 1.0)
_CHOSEN = _FORGETTING.index(0.997)
TABLE_I = {
    (0, 100): (0.1875, 0.1891, 0.1918, 0.1985, 0.2078),
    (2, 95): (0.6422, 0.6368, 0.6369, 0.6475, 0.6732),
    (2, 90): (1.0002, 0.9088, 0.8653, 0.8165, 0.8017),
    (4, 90): (2.1186, 2.1713, 2.0135, 1.8206, 1.7627),
}
"""RMSE in degrees at each forgetting factor, by most steps of delay and percent delivered."""
_LINKS = [f"{delay} steps, {delivered} %" for delay, delivered in TABLE_I]
_HOLD_DEG = 5.0146
_TRIAL_DEG = 2.4027
_TRIAL_HOLD_DEG = 11.2674
_STEPS = [5]
_MPH = 0.44704
_DURATION_S = 80


def run(subject: Subject) -> Findings:
    """Run Zhang's experiments on one subject."""
    slow, fast = (subject.series(walking(mph * _MPH, _DURATION_S), "l", "knee") for mph in (1, 2))
    errors = np.empty((len(TABLE_I), len(_FORGETTING)))
    held = []
    for row, condition in enumerate(subject.counted(tuple(TABLE_I))):
        link = _link(*condition)
        held.append(measure("hold", {}, slow, _STEPS, link).scored().rmse_deg[0])
        for column, forgetting in enumerate(_FORGETTING):
            measured = measure(
                "mrls",
                {"order": 10, "forgetting": forgetting, "relearn": False},
                slow,
                _STEPS,
                link,
            )
            errors[row, column] = measured.scored().rmse_deg[0]
            if (row, column) == (0, _CHOSEN):
                time, miss = measured.misses_deg()
    trial, trial_held = (
        measure(name, settings, fast, _STEPS).scored().rmse_deg[0]
        for name, settings in (
            ("mrls", {"order": 12, "forgetting": 0.995, "relearn": False}),
            ("hold", {}),
        )
    )
    paths = {
        4: convergence.parameter_path(slow, 10, 1.0),
        5: convergence.parameter_path(slow, 10, 0.997),
        7: convergence.parameter_path(slow, 10, 0.997, _link(2, 95)),
        8: convergence.parameter_path(fast, 12, 0.995),
    }
    rows: list[list[TableEntry]] = []
    for row, printed in enumerate(TABLE_I.values()):
        baseline = None if row else str(_HOLD_DEG)
        rows.append([f"{_LINKS[row]}: paper", *(f"{value:.4f}" for value in printed), baseline])
        rows.append([f"{_LINKS[row]}: ours", *errors[row], held[row]])
    motion = (
        "The recording serves both sections." if subject.file else "1 mph, and 2 in section VI."
    )
    return Findings(
        f"{slow.joints[0]} at 50 Hz, scored after {SETTLE_S:g} s. {motion} At each sample's time,"
        " what has arrived is used to forecast 5 steps (100 ms) ahead. Section VI has no link.",
        [
            *table_claims(errors, np.array(held)),
            Claim(
                "figure 6",
                "The error stays below 1°.",
                "With no link and λ = 0.997, the largest scored error is below 1°.",
                "Less than 1°",
            ).judged(below([("degrees", np.abs(miss).max(), 1)])),
            Claim(
                "section VI",
                "On a faster walk, order 12 with λ = 0.995 has about a fifth of the error of hold.",
                "The ratio of the two RMSEs is below twice the paper's.",
                f"{_TRIAL_DEG}° against {_TRIAL_HOLD_DEG}°",
            ).judged(_ratio(trial, trial_held, _TRIAL_DEG / _TRIAL_HOLD_DEG)),
            *convergence.claims(paths),
        ],
        [
            PaperTable(
                "Table I: RMSE (°) by forgetting factor λ",
                ["Most delay, delivered", *(f"{value:g}" for value in _FORGETTING), "hold"],
                rows,
            )
        ],
        [
            Plot(
                "Table I",
                "Forgetting factor λ",
                _FORGETTING,
                {
                    "Paper: RMSE (°)": dict(zip(_LINKS, TABLE_I.values(), strict=True)),
                    "Ours: RMSE (°)": dict(zip(_LINKS, errors.tolist(), strict=True)),
                },
            ),
            Plot(
                "After figure 6", "Time (s)", time.tolist(), {"Error (°)": {"mrls": miss.tolist()}}
            ),
            *convergence.plots(paths),
        ],
    )


def table_claims(errors: Vector, held: Vector) -> Iterator[Judgement]:
    """The claims on RMSEs laid out as Table I, and on those of hold for each of its rows."""
    chosen = errors[:, _CHOSEN]
    yield Claim(
        "section V",
        "mRLS beats hold.",
        "On each link, its RMSE at λ = 0.997 is below that of hold on the same link.",
        f"0.1918° to 2.0135°, against {_HOLD_DEG}° for hold with no link",
    ).judged(below(zip(_LINKS, chosen, held, strict=True)))
    yield Claim(
        "section V-A",
        "With no link, its error is 0.04 of that of hold.",
        "At λ = 0.997, the ratio of the two RMSEs is below twice the paper's.",
        f"0.1918° against {_HOLD_DEG}°",
    ).judged(_ratio(chosen[0], held[0], TABLE_I[0, 100][_CHOSEN] / _HOLD_DEG))
    yield Claim(
        "section V-A",
        "With no link, a smaller λ gives a smaller error.",
        "In the first row, the RMSE rises at every step of λ.",
        "0.1875° rising to 0.2078°",
    ).judged(below((f"λ = {_FORGETTING[i]}", *pair) for i, pair in enumerate(pairwise(errors[0]))))
    yield Claim(
        "Table I",
        "Delay and loss raise the error.",
        "At λ = 0.997, the RMSE rises from each row to the next.",
        "0.1918°, 0.6369°, 0.8653°, 2.0135°",
    ).judged(below((_LINKS[i], *pair) for i, pair in enumerate(pairwise(chosen))))
    yield Claim(
        "section V-B",
        "A poor link calls for a larger λ.",
        "In the last two rows, the RMSE at λ = 1 is below that at 0.993.",
        "0.8017° against 1.0002°, and 1.7627° against 2.1186°",
    ).judged(below((_LINKS[row], errors[row, -1], errors[row, 0]) for row in (2, 3)))


def _ratio(error: float, held: float, printed: float) -> Evidence:
    ratio = error / held if held else math.nan
    return below([(f"{shown(error)}° over {shown(held)}°", ratio, 2 * printed)])


def _link(most_steps: int, delivered_percent: int) -> LinkSettings | None:
    """Delays are uniform from zero to `most_steps`, and losses independent."""
    most_ms = 1000 * PERIOD_S * most_steps
    link = LinkSettings(
        delay_ms=most_ms / 2,
        jitter_ms=most_ms / math.sqrt(12),
        distribution="uniform",
        loss=1 - delivered_percent / 100,
    )
    return link if most_steps else None
