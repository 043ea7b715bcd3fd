"""Figures made up so that each rule is met, and so that it is missed."""

import math

import numpy as np
import pytest

from exobench.study.papers import convergence, duan, zeng, zha, zhang
from exobench.study.papers.findings import Claim, below
from exobench.study.papers.measure import PaperScores

HOLDS, FAILS, UNTESTED = "holds", "does not hold", "cannot be tested on this data"


def verdicts(judgements):
    return [each.verdict for each in judgements]


@pytest.mark.parametrize(
    ("pairs", "verdict"),
    [
        ([(1, 2), (3, 4)], HOLDS),
        ([(1, 2), (4, 3)], FAILS),
        ([(2, 2)], FAILS),
        ([(1, 2), (math.nan, 4)], UNTESTED),
        ([(2, 1), (math.nan, 4)], FAILS),
        ([], UNTESTED),
    ],
)
def test_a_claim_needs_every_comparison(pairs, verdict):
    assert Claim("", "", "").judged(below(("", *pair) for pair in pairs)).verdict == verdict


def test_zhangs_own_table_meets_the_rules_and_its_mirror_image_misses_them():
    table = np.array(list(zhang.TABLE_I.values()))
    assert verdicts(zhang.table_claims(table, np.full(4, 5.0146))) == [HOLDS] * 5
    assert verdicts(zhang.table_claims(10 - table, np.full(4, 5.0146))) == [FAILS] * 5


@pytest.mark.parametrize("gait", [zha.NONSTANDARD, zha.STANDARD])
def test_zhas_own_tables_meet_the_rules_and_worse_figures_miss_them(gait):
    figures = {}
    for name, rows in gait.tables.items():
        *_, pr, sf, fitness = np.array([row.split() for row in rows], float).T
        assert 0.5 / sf + 0.5 * pr == pytest.approx(fitness, abs=0.01)  # Catches a miscopied digit.
        figures[name] = PaperScores(np.zeros(2), pr, sf)
    assert verdicts(zha.tuning_claims(gait, figures)) == [HOLDS] * 3
    before = figures["Takens"]
    figures["PSO-Takens"] = before._replace(pr=before.pr - 1, sf=before.sf / 2)
    assert verdicts(zha.tuning_claims(gait, figures)) == [FAILS] * 3


@pytest.mark.parametrize(("sign", "verdict"), [(1, HOLDS), (-1, FAILS)])
def test_duans_stages_are_judged_by_the_direction_of_their_effect(sign, verdict):
    steps = np.array(duan.HORIZONS)
    effects = {"gw": (5, -9), "fb": (1, 5), "-kc": (2, 1), "-us": (-1, -1), "-nhgo": (0, -3)}
    whole = {}
    for name in duan.METHODS:
        change = sum((np.array(by) for stage, by in effects.items() if stage in name), np.zeros(2))
        pr, sf = np.outer(change, np.ones(len(steps)))
        if name == "nhgo":
            pr, sf = -steps, steps
        whole[name] = PaperScores(0 * steps, 70 + sign * pr, 0.03 + sign * sf / 1000)
    assert verdicts(duan.horizon_claims(whole)) == [verdict] * 7


def test_zengs_own_figures_meet_the_rules_and_its_networks_miss_them():
    figures = {}
    swapped = {}
    for name, *row in zeng.TABLE_1:
        good = np.array([[*row[:2], 0, 0.0252, 0.9879, 0]], float)
        poor = np.array([[*row[2:], 0, 0.0738, 0.8751, 0]], float)
        figures[name] = {zeng.SSM: good, zeng.TILTED: good, zeng.BPNN: poor, zeng.NO_FORCE: poor}
        swapped[name] = {zeng.SSM: poor, zeng.TILTED: poor, zeng.BPNN: good, zeng.NO_FORCE: good}
    assert verdicts(zeng.claims(figures)) == [HOLDS] * 7
    assert verdicts(zeng.claims(swapped)) == [FAILS] * 7
    real = verdicts(zeng.claims({"S6": {zeng.SSM: good, zeng.BPNN: poor}}))
    assert real == [HOLDS] * 3 + [UNTESTED, HOLDS, HOLDS, UNTESTED]


@pytest.mark.parametrize(("fused", "verdict"), [(0, HOLDS), (0.4, FAILS), (math.nan, UNTESTED)])
def test_duans_dead_time_is_judged_from_the_figures(fused, verdict):
    dead_s = dict.fromkeys(duan.METHODS, fused) | {"takens": 0.4}
    assert verdicts(duan.running_claims(dead_s, 3.3)) == [verdict, HOLDS]
    assert verdicts(duan.running_claims(dead_s, 21))[1] == FAILS


def test_zhangs_parameters_are_judged_by_their_drift():
    time = np.linspace(0, 1, 400)[:, None]
    settled = np.array([2, -1]) + 0.02 * np.sin(200 * time)
    creeping = time * [2, -1]
    paths = {4: creeping, 5: settled, 7: settled / 2, 8: settled}
    assert verdicts(convergence.claims(paths)) == [HOLDS] * 7
    paths = {4: np.tile([1, 2], (400, 1)) + 5 * (settled - [2, -1])}
    paths |= dict.fromkeys((5, 7, 8), creeping)
    assert verdicts(convergence.claims(paths)) == [FAILS] * 7
