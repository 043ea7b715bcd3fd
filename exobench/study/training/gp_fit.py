"""Choosing a Gaussian process's trend and hyperparameters."""

import warnings

import numpy as np

from exobench.predictors.emg.gp import GaussianProcess
from exobench.signals import Vector

_SEARCH_POINTS = 300
"""The marginal likelihood costs the cube of this."""


def fit_process(inputs: Vector, targets: Vector, points: int) -> GaussianProcess:
    """A process on at most `points` rows, evenly spread, around the least-squares plane of all."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    plane = np.column_stack([inputs, np.ones(len(inputs))])
    trend = np.linalg.lstsq(plane, targets)[0].astype(np.float64)
    rest = targets - plane @ trend
    x_scale = np.maximum(inputs.std(axis=0), 1e-6)
    y_scale = max(float(rest.std()), 1e-6)
    # Neighbouring rows share their noise, which lengths far below the data's spread would learn.
    shape = kernels.RBF(np.full(len(x_scale), 2.0), (1.0, 100.0))
    kernel = kernels.ConstantKernel(1.0, (1e-3, 100)) * shape + kernels.WhiteKernel(0.5, (1e-3, 2))
    rows = _spread(len(inputs), _SEARCH_POINTS)
    with warnings.catch_warnings():
        # An input that does not matter ends at the longest length, which is the point of ARD.
        warnings.simplefilter("ignore", ConvergenceWarning)
        search = GaussianProcessRegressor(kernel).fit(inputs[rows] / x_scale, rest[rows] / y_scale)
    prior, *lengths, noise = np.exp(search.kernel_.theta).tolist()
    rows = _spread(len(inputs), points)
    return GaussianProcess(
        inputs[rows],
        targets[rows],
        trend,
        lengths * x_scale,
        prior * y_scale**2,
        noise * y_scale**2,
    )


def _spread(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))
