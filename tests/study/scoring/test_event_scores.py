from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from exobench.signals import GaitEvent
from exobench.study.scoring.event_scores import event_queries, event_scores
from exobench.study.series import Series

ELAPSED = np.arange(501) / 50
KNEE = np.sin(2 * np.pi * ELAPSED)
BARE = Series("walk", 50, 7 + ELAPSED, {"knee_r": KNEE}, ("knee_r",), KNEE[:, None])
WALK = replace(BARE, events=tuple(GaitEvent(7.5 + n, "ic_r") for n in range(12)))
UNTIL = (0.5 - ELAPSED) % 1


def test_events_are_asked_for_200_ms_before_once_settled_and_while_recorded():
    assert [row for row, _, _ in event_queries(WALK, 6.4)] == [365, 415, 465]
    assert not list(event_queries(replace(BARE, events=(GaitEvent(7.1, "ic_r"),)), 0))


def test_errors_outliers_and_silence_are_told_apart():
    until = UNTIL.copy()
    until[15::50] += [-0.03, -0.02, -0.01, 0.01, 0.04, 0.05, 0.06, 1, np.nan, np.inf]
    (score,) = event_scores("mine", WALK, {"ic_r": until, "ff_r": until}, 0)
    assert (score.event, score.count, score.stride_off, score.not_foretold) == ("ic", 10, 1, 2)
    assert (score.bias_ms, score.median_absolute_ms) == approx((25, 45))


def test_being_right_once_and_otherwise_silent_earns_no_score():
    (score,) = event_scores("mine", WALK, {"ic_r": np.where(ELAPSED < 1, UNTIL, np.nan)}, 0)
    assert (score.median_absolute_ms, score.not_foretold) == (None, 9)


def test_ground_force_stands_in_for_listed_events():
    force = 700.0 * ((ELAPSED - 0.51) % 1 < 0.6)
    series = replace(BARE, values={**BARE.values, "grf_r": force})
    contact, lift = event_scores("mine", series, {"ic_r": UNTIL, "to_r": (UNTIL + 0.65) % 1}, 2)
    assert (contact.bias_ms, lift.bias_ms) == approx((-10, 40))


@pytest.mark.parametrize("extra", [{}, {"grf_r": np.zeros(501)}])
def test_nothing_is_scored_without_measured_events(extra):
    series = replace(BARE, values={**BARE.values, **extra})
    assert not list(event_scores("mine", series, {"ic_r": UNTIL}, 0))
