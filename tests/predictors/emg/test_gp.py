import numpy as np
import pytest
from pytest import approx
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from exobench.predictors.emg.gp import GaussianProcess, mean_at, variance_of
from exobench.predictors.gp_ssm import ukf


@pytest.fixture(scope="module")
def process():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (300, 3))
    y = np.sin(3 * x[:, 0]) * x[:, 1] + 2 * x[:, 2] + random.normal(0, 0.1, 300)
    return GaussianProcess(x, y, np.array([0, 0, 2, 0.5]), np.array([0.6, 1.5, 4]), 0.8, 0.01)


@pytest.mark.parametrize(("inducing", "tolerance"), [(None, 1e-8), (300, 1e-4), (48, 0.02)])
def test_agrees_with_scikit_learn(process, inducing, tolerance):
    queries = np.random.default_rng(1).uniform(-1, 1, (50, 3))
    kernel = 0.8 * kernels.RBF([0.6, 1.5, 4])
    theirs = GaussianProcessRegressor(kernel, alpha=0.01, optimizer=None)
    theirs.fit(process.inputs, process.targets - 2 * process.inputs[:, 2] - 0.5)
    mean, deviation = theirs.predict(queries, return_std=True)
    gp = process.sparse(inducing) if inducing else process.exact()
    scratch = np.empty(len(gp.weights))
    ours = np.array([(mean_at(gp, x, scratch), variance_of(gp, scratch)) for x in queries])
    assert ours[:, 0] == approx(mean + 2 * queries[:, 2] + 0.5, abs=tolerance)
    assert np.sqrt(ours[:, 1]) == approx(deviation, abs=tolerance)
    assert gp.means(queries) == approx(ours[:, 0])


@pytest.mark.parametrize("last_variance", [1.0, 0.0])
def test_the_unscented_filter_is_a_kalman_filter_on_a_linear_system(last_variance):
    random = np.random.default_rng(0)
    a = np.array([[1, 0.1, 0], [-0.3, 0.9, 0.1], [0, 0, 0.8]])
    h, q, r = np.array([1, 0.5, 0]), np.array([0.01, 0.02, 0.03 * last_variance]), 0.2
    x, p = np.array([1.0, -1, 0.5]), np.diag([2, 1, last_variance])
    mean, covariance = x.copy(), p.copy()
    for value in random.normal(size=50):
        x, p = a @ x, a @ p @ a.T + np.diag(q)
        gain = p @ h / (h @ p @ h + r)
        x, p = x + gain * (value - h @ x), p - np.outer(gain, h @ p)
        ukf.predict(ukf.sigma_points(mean, covariance) @ a.T, q, mean, covariance)
        points = ukf.sigma_points(mean, covariance)
        ukf.update(points, points @ h, value, r, mean, covariance)
        assert mean == approx(x, abs=1e-12)
        assert covariance == approx(p, abs=1e-12)
