"""Duan et al. (2017), section 4: the Takens family by setting, by horizon and off its rhythm."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from exobench.scenarios.load import load_scenario
from exobench.signals import Vector
from exobench.study.papers.findings import (
    Claim,
    Evidence,
    Findings,
    Judgement,
    PaperTable,
    Plot,
    below,
)
from exobench.study.papers.measure import PERIOD_S, SETTLE_S, PaperScores, measure
from exobench.study.papers.subject import Subject
from exobench.study.scoring.scores import opi

TITLE = "Duan et al. (2017): Bio-Inspired Real-Time Prediction of Human Locomotion"

_BEST = "gwoc-kc-nhgo"
_PLAIN = ("gwoc", "gwoc-kc", "gwoc-us", _BEST, "gwoc-us-nhgo")
_FEEDBACK = {name: name.replace("gwoc", "gwocfb") for name in _PLAIN}
METHODS = ("takens", "nhgo", "gw", *_PLAIN, *_FEEDBACK.values())
_STUDIED = ("takens", "gw", "gwoc", _BEST)
_FINALISTS = ("takens", "nhgo", _BEST, _FEEDBACK[_BEST])
_FIGURES = {
    11: ("takens", "gw", "gwoc", "gwocfb", "gwoc-kc", "gwoc-us"),
    12: ("gwoc-kc", "gwoc-us", "gwocfb-kc", "gwocfb-us"),
    13: (_BEST, "gwoc-us-nhgo", "gwocfb-kc-nhgo", "gwocfb-us-nhgo"),
    14: ("gwoc-kc", "gwoc-us", _BEST, "gwoc-us-nhgo", "nhgo"),
    15: _FINALISTS,
}
HORIZONS = (1, 2, 3, 5, 10, 15, 20)
_BASIC_HORIZON = 5
_AT_BASIC = HORIZONS.index(_BASIC_HORIZON)
_BASIC = {"history": 360, "embedding": 20, "neighbours": 5}
"""Table 2."""
_RANGES = {
    "history": (200, 280, 360, 400),
    "embedding": (6, 10, 15, 20),
    "neighbours": (1, 3, 4, 5, 6, 8),
}
_ByMethod = Mapping[str, PaperScores]


def run(subject: Subject) -> Findings:
    """Run Duan's experiments on one subject."""
    series = subject.series(load_scenario("duan"), "l", "hip")
    whole = {}
    irregular = {}
    update_ms = {}
    dead_s = {}
    for name in subject.counted(METHODS, 0, 0.7):
        measured = measure(name, {} if name == "nhgo" else _BASIC, series, HORIZONS)
        whole[name] = measured.scored()
        irregular[name] = measured.scored(irregular=True)
        update_ms[name] = measured.update_ms
        dead_s[name] = measured.dead_time_s()

    def varied(name: str, key: str, value: int) -> PaperScores:
        if value == _BASIC[key]:
            return whole[name].at(_AT_BASIC)
        return measure(name, {**_BASIC, key: value}, series, [_BASIC_HORIZON]).scored()

    studies = {
        key: {
            name: PaperScores.joined(varied(name, key, v) for v in _RANGES[key])
            for name in _STUDIED
        }
        for key in subject.counted(tuple(_RANGES), 0.7, 1)
    }
    whole_at, irregular_at = (
        {name: figures.at(_AT_BASIC) for name, figures in part.items()}
        for part in (whole, irregular)
    )
    return Findings(
        f"{series.joints[0]} at 50 Hz, scored after {SETTLE_S:g} s, with the settings of Table 2."
        f" Horizons are {', '.join(map(str, HORIZONS))} steps of 20 ms. PR is in percent.",
        [
            *_setting_claims(studies),
            *horizon_claims(whole),
            *_irregular_claims(whole_at, irregular_at),
            *running_claims(dead_s, update_ms[_BEST]),
        ],
        [
            PaperTable(
                "RMSE (°) by horizon (figures 11 to 15 of the paper are only plots)",
                ["Method", *map(str, HORIZONS)],
                [[name, *figures.rmse_deg] for name, figures in whole.items()],
            ),
            _irregular_table(whole_at, irregular_at),
            PaperTable(
                "Figure 16a: time until the forecast is more than the newest angle, held",
                ["Method", "Dead time (s)"],
                [[name, seconds] for name, seconds in dead_s.items()],
            ),
        ],
        [
            *(
                Plot(f"After figure {number}", key, _RANGES[key], _panels(study))
                for number, (key, study) in enumerate(studies.items(), 8)
            ),
            *(
                Plot(
                    f"After figure {number}",
                    "Horizon (steps)",
                    HORIZONS,
                    _panels({name: whole[name] for name in names}),
                )
                for number, names in _FIGURES.items()
            ),
        ],
    )


def _setting_claims(studies: Mapping[str, _ByMethod]) -> Iterator[Judgement]:
    short, long = (_RANGES["history"].index(length) for length in (200, 360))
    yield Claim(
        "figure 8",
        "A longer history raises PR.",
        "For each method studied, PR with a history of 200 is below PR with 360.",
        "A steep rise ends at 360. The rest is only a plot.",
    ).judged(below((name, f.pr[short], f.pr[long]) for name, f in studies["history"].items()))

    spans = {name: float(np.ptp(figures.pr)) for name, figures in studies["embedding"].items()}
    yield Claim(
        "figure 9",
        "The new methods depend less on the embedding length than takens does.",
        "Over lengths 6 to 20, the range of each one's PR is below that of takens.",
    ).judged(below((name, spans[name], spans["takens"]) for name in _STUDIED[1:]))

    near = np.isin(_RANGES["neighbours"], (4, 5, 6))
    yield Claim(
        "figure 10",
        "PR peaks at five neighbours.",
        "For each method studied, the best PR with 1, 3 or 8 is below the best with 4 to 6.",
        "The highest PR is at 5. The rest is only a plot.",
    ).judged(
        below((n, f.pr[~near].max(), f.pr[near].max()) for n, f in studies["neighbours"].items())
    )


def horizon_claims(whole: _ByMethod) -> Iterator[Judgement]:
    """The claims of figures 11 to 15, from each method's figures at `HORIZONS`."""

    def closer(one: str, than: str, count: int | None = None) -> tuple[str, float, float]:
        return f"PR of {than}, {one}", whole[than].pr[:count].mean(), whole[one].pr[:count].mean()

    def smoother(one: str, than: str, count: int | None = None) -> tuple[str, float, float]:
        return f"SF of {one}, {than}", whole[one].sf[:count].mean(), whole[than].sf[:count].mean()

    short = _AT_BASIC + 1
    yield Claim(
        "figure 11",
        "Gaussian weights and offset correction improve on takens, most at short horizons.",
        "Averaged over horizons up to 5, gw and gwoc have a higher PR and a lower SF than takens.",
    ).judged(
        below(by(name, "takens", short) for by in (closer, smoother) for name in ("gw", "gwoc"))
    )
    yield Claim(
        "section 4.2, item 2, which section 5 reverses",
        "The united source is smoother and less accurate. Kalman fusion does the opposite.",
        "Averaged over horizons, gwoc-us has a lower PR and SF than gwoc, and gwoc-kc a higher.",
    ).judged(
        below(
            [
                closer("gwoc", "gwoc-us"),
                smoother("gwoc-us", "gwoc"),
                closer("gwoc-kc", "gwoc"),
                smoother("gwoc", "gwoc-kc"),
            ]
        )
    )
    yield Claim(
        "figures 11 to 13",
        "Feedback always raises PR.",
        "Averaged over horizons, each of five methods has a higher PR with feedback.",
    ).judged(below(closer(fed, name) for name, fed in _FEEDBACK.items()))
    yield Claim(
        "figures 11 to 13",
        "Feedback always costs smoothness.",
        "Averaged over horizons, each of five methods has a higher SF with feedback.",
    ).judged(below(smoother(name, fed) for name, fed in _FEEDBACK.items()))

    third = HORIZONS.index(3)
    losses = {
        "fall of PR": {name: whole[name].pr[third] - whole[name].pr[-1] for name in _FIGURES[14]},
        "rise of SF": {name: whole[name].sf[-1] - whole[name].sf[third] for name in _FIGURES[14]},
    }
    yield Claim(
        "figure 14",
        "After horizon 3, nhgo degrades fastest.",
        "From horizon 3 to 20, the other methods of figure 14 all lose less PR and gain less SF.",
    ).judged(below(_against(label, by_name, "nhgo") for label, by_name in losses.items()))

    index = _mean_opi(whole, _FIGURES[14])
    yield Claim(
        "figure 14",
        "Fusion with nhgo raises the overall performance.",
        "Averaged over horizons, gwoc-kc and gwoc-us have a lower OPI than their fusions.",
    ).judged(below((name, index[name], index[f"{name}-nhgo"]) for name in ("gwoc-kc", "gwoc-us")))
    yield Claim(
        "figure 15",
        f"{_BEST} is the best overall.",
        "Averaged over horizons, the other methods of figure 15 have a lower OPI.",
    ).judged(below([_against("OPI", _mean_opi(whole, _FINALISTS), _BEST)]))


def _irregular_claims(whole: _ByMethod, irregular: _ByMethod) -> Iterator[Judgement]:
    def judged(statement: str, rule: str, *comparisons: tuple[str, float, float]) -> Judgement:
        labelled = not np.isnan(irregular["takens"].rmse_deg[0])
        return Claim("figure 17", statement, f"At horizon 5, {rule}").judged(
            below(comparisons) if labelled else Evidence("No scored segment is labelled irregular.")
        )

    yield judged(
        "The Takens methods do worse on irregular motion, and nhgo does better.",
        "irregular PR is below whole PR for four Takens methods, and the reverse for nhgo.",
        *((n, irregular[n].pr[0], whole[n].pr[0]) for n in ("takens", *_PLAIN[:3])),
        ("nhgo", whole["nhgo"].pr[0], irregular["nhgo"].pr[0]),
    )
    gap = {name: abs(whole[name].pr[0] - irregular[name].pr[0]) for name in whole}
    yield judged(
        "gwoc narrows the gap between whole and irregular motion, and feedback narrows it further.",
        "the gap in PR shrinks from takens to gwoc to gwocfb.",
        ("gwoc, takens", gap["gwoc"], gap["takens"]),
        ("gwocfb, gwoc", gap["gwocfb"], gap["gwoc"]),
    )
    index = _mean_opi(irregular, METHODS)
    unfused = {name: value for name, value in index.items() if not name.endswith("-nhgo")}
    yield judged(
        "The two kc-nhgo fusions adapt best to irregular motion.",
        "every method that is not fused with nhgo has a lower irregular OPI than both.",
        *(_against("OPI", {**unfused, name: index[name]}, name) for name in _FINALISTS[2:]),
    )


def running_claims(dead_s: Mapping[str, float], update_ms: float) -> Iterator[Judgement]:
    """The claims of figures 16a and 18, from each method's dead time and the best one's speed."""
    yield Claim(
        "figure 16a",
        "takens has a dead time, which fusion with nhgo cuts.",
        "For both kc-nhgo fusions, it is below half that of takens. It lasts until the forecast"
        " first differs from the newest angle, which ours hold where the paper's takens gives 0.",
        "0.4 s against none",
    ).judged(below((name, dead_s[name], dead_s["takens"] / 2) for name in _FINALISTS[2:]))
    yield Claim(
        "figure 18",
        f"{_BEST} runs in real time.",
        "The median time to observe and forecast one joint is below the sample period.",
        "3.2 to 3.3 ms, on an embedded system",
    ).judged(below([("ms on this computer", update_ms, 1000 * PERIOD_S)]))


def _against(label: str, values: Mapping[str, float], name: str) -> tuple[str, float, float]:
    """The highest of the other values, and that of `name`."""
    others = [other for other in values if other != name]
    rival = others[int(np.argmax([values[other] for other in others]))]
    return f"{label} of {rival}, {name}", values[rival], values[name]


def _opi(methods: _ByMethod) -> dict[str, Vector]:
    """Eq. 16, among these methods, at each horizon or setting."""
    ratios = np.array([figures.pr for figures in methods.values()]).T
    factors = np.array([figures.sf for figures in methods.values()]).T
    return dict(zip(methods, np.array(list(map(opi, ratios, factors))).T, strict=True))


def _mean_opi(methods: _ByMethod, names: Sequence[str]) -> dict[str, float]:
    return {n: float(v.mean()) for n, v in _opi({name: methods[name] for name in names}).items()}


def _panels(methods: _ByMethod) -> dict[str, dict[str, list[float]]]:
    return {
        "RMSE (°)": {name: figures.rmse_deg.tolist() for name, figures in methods.items()},
        "PR (%)": {name: figures.pr.tolist() for name, figures in methods.items()},
        "SF": {name: figures.sf.tolist() for name, figures in methods.items()},
        "OPI": {name: values.tolist() for name, values in _opi(methods).items()},
    }


def _irregular_table(whole: _ByMethod, irregular: _ByMethod) -> PaperTable:
    parts = [(part, _mean_opi(part, METHODS)) for part in (whole, irregular)]
    return PaperTable(
        "At horizon 5, on the whole and on irregular* motion (figure 17 is only a plot)",
        ["Method", *(key + mark for mark in ("", "*") for key in ("RMSE (°)", "PR", "SF", "OPI"))],
        [
            [name, *(value for part, index in parts for value in (*part[name].first, index[name]))]
            for name in METHODS
        ],
    )
