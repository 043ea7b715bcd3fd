import numpy as np
from pytest import approx

from exobench.predictors.mrls import Autoregression


def fed(values, arrivals=None, order=4, forgetting=0.99):
    model = Autoregression(order, forgetting, 0.02)
    for k in range(len(values)) if arrivals is None else arrivals:
        model.add(k * 0.02, values[k])
    return model


def ahead(model, steps):
    model.plan(model.newest)
    return model.ahead(np.array(steps))[0]


def noisy_swing(count):
    return np.sin(0.12 * np.arange(count)) + np.random.default_rng(0).normal(0, 0.02, count)


def test_matches_batch_weighted_least_squares():
    y = noisy_swing(400)
    regressors = np.array([y[k - 4 : k][::-1] for k in range(4, 400)])
    roots = np.sqrt(0.99 ** np.arange(396)[::-1])
    batch = np.linalg.lstsq(regressors * roots[:, None], y[4:] * roots)[0]
    assert fed(y).coefficients == approx(batch, abs=1e-5)


def test_a_lost_sample_gets_a_stand_in_and_a_late_one_replaces_it():
    y = noisy_swing(200)
    before, model = fed(y[:198]), fed(y, [*range(198), 199])
    assert ahead(model, [-1]) == approx(before.coefficients @ y[197:193:-1])
    coefficients = model.coefficients.copy()
    model.add(198 * 0.02, y[198])
    assert ahead(model, [-1]) == approx(y[198])
    assert np.array_equal(model.coefficients, coefficients)


def test_long_standing_does_not_wind_up_the_gain():
    # Unguarded, the gain would overflow: 0.9 ** -8000 is beyond any float.
    y = np.concatenate([np.full(8000, 0.3), np.sin(0.12 * np.arange(310))])
    assert ahead(fed(y[:-10], forgetting=0.9), [10]) == approx(y[-1], abs=0.01)


def test_an_unstable_fit_does_not_grow():
    y = 1.02 ** np.arange(200) * np.sin(0.3 * np.arange(200)) / 50
    assert abs(ahead(fed(y, order=2), range(1, 100))).max() < 1.15 * abs(y).max()
