"""Training a small network by Levenberg-Marquardt."""

import numpy as np

from exobench.predictors.emg.network import Network
from exobench.signals import Vector

NEURONS = 5
_MOST_ROWS = 2000
_DECAY = 0.03
"""A light penalty on the weights, without which neurons grow to cancel one another."""


def fit_network(inputs: Vector, targets: Vector) -> Network:
    """Least squares on standardised rows of inputs and targets. The best of two seeded starts."""
    from scipy.optimize import least_squares
    from scipy.special import expit

    rows = np.unique(np.linspace(0, len(inputs) - 1, _MOST_ROWS).astype(int))
    (x_mean, x_scale), (y_mean, y_scale) = (
        (each.mean(axis=0), np.maximum(each.std(axis=0), 1e-9)) for each in (inputs, targets)
    )
    ones = np.ones((len(rows), 1))
    x = np.hstack([(inputs[rows] - x_mean) / x_scale, ones])
    y = (targets[rows] - y_mean) / y_scale
    split = NEURONS * x.shape[1]
    outputs = y.shape[1]
    size = split + outputs * (NEURONS + 1)

    def layers(weights: Vector) -> tuple[Vector, Vector, Vector]:
        hidden = weights[:split].reshape(NEURONS, -1)
        output = weights[split:].reshape(outputs, -1)
        return hidden, output, np.hstack([expit(x @ hidden.T), ones])

    def misses(weights: Vector) -> Vector:
        _, output, active = layers(weights)
        return np.concatenate([(active @ output.T - y).ravel(), _DECAY * weights])

    def jacobian(weights: Vector) -> Vector:
        _, output, active = layers(weights)
        slope = (active * (1 - active))[:, None, :-1] * output[:, :-1]
        by_hidden = (slope[..., None] * x[:, None, None]).reshape(y.size, -1)
        by_output = (np.eye(outputs)[..., None] * active[:, None, None]).reshape(y.size, -1)
        return np.vstack([np.hstack([by_hidden, by_output]), _DECAY * np.eye(size)])

    fits = [
        least_squares(misses, start, jacobian, method="lm", max_nfev=60, ftol=1e-4, x_scale=1.0)
        for start in np.random.default_rng(0).normal(0, 0.7, (2, size))
    ]
    hidden, output, _ = layers(min(fits, key=lambda fit: fit.cost).x)
    hidden[:, :-1] /= x_scale
    hidden[:, -1] -= hidden[:, :-1] @ x_mean
    output *= y_scale[:, None]
    output[:, -1] += y_mean
    return Network(hidden, output)
