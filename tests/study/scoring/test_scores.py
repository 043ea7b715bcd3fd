import numpy as np
import pytest
from pytest import approx

from exobench.study.scoring import scores

TIMES = np.arange(1000) / 50
WAVE = np.sin(2 * np.pi * TIMES)


@pytest.mark.parametrize(
    ("pr", "sf", "printed"),
    [
        (73.23, 0.2226, 38.86),
        (87.74, 0.2196, 46.14),
        (71.80, 0.2317, 38.05),
        (85.75, 0.2388, 44.97),
        (77.52, 0.2133, 41.10),
        (88.19, 0.2091, 46.48),
        (87.14, 0.2063, 45.99),
        (95.50, 0.2051, 50.18),
    ],
)
def test_fitness_gives_zhas_tables(pr, sf, printed):
    assert scores.fitness(pr, sf) == approx(printed, abs=0.01)


def test_a_lagging_sine_has_the_derived_scores():
    lag = 0.3
    late, chord = np.sin(2 * np.pi * TIMES - lag), 2 * np.sin(lag / 2)
    assert scores.rmse(late, WAVE) == approx(chord / np.sqrt(2))
    assert scores.pr(late, WAVE) == approx(100 * (1 - chord))
    assert scores.cc(late, WAVE) == approx(np.cos(lag))
    assert scores.fit(late, WAVE) == approx(1 - chord**2)
    assert scores.sf(late, WAVE) == approx(chord / np.pi, rel=0.01)


def test_sf_filters_the_truth_and_not_the_forecast():
    ripple = 0.1 * (-1.0) ** np.arange(1000)
    assert scores.sf(WAVE, WAVE + ripple) < 0.001
    assert scores.sf(WAVE + ripple, WAVE) == approx(0.1 / 2.2, rel=0.01)


def test_opi_weighs_accuracy_at_four_fifths():
    assert scores.opi([90, 45], [0.2, 0.1]) == approx([0.9, 0.6])


def test_rows_without_truth_are_left_out_but_rows_without_forecast_are_not():
    full, gappy = np.array([1.0, 5, 1]), np.array([0, np.nan, 0])
    assert scores.rmse(full, gappy) == 1
    assert np.isnan(scores.rmse(gappy, full))
    assert np.isnan(scores.cc(np.full(1000, 0.1), WAVE))


def test_coverage_of_normal_errors_is_95_percent():
    errors = np.random.default_rng(0).normal(0, 2, 50_000)
    assert scores.coverage(errors, 0 * errors, np.full(50_000, 2.0)) == approx(95, abs=0.3)
