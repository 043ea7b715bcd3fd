"""Gaussian-process regression with an ARD squared-exponential kernel, exact or sparse."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exobench.jit import njit
from exobench.signals import Vector

_JITTER = 1e-8


class Posterior(NamedTuple):
    """A Gaussian process after training.

    mean(x) = trend · (x, 1) + k(x) · weights, and variance(x) = prior − k(x)ᵀ shrink k(x).

    The exact and the sparse process differ only in how many points k(x) runs over.
    """

    points: Vector
    lengths: Vector
    prior: float
    trend: Vector
    weights: Vector
    shrink: Vector

    def means(self, inputs: Vector) -> Vector:
        """The mean at each row."""
        kernel = _kernel(inputs, self.points, self.lengths, self.prior)
        return inputs @ self.trend[:-1] + self.trend[-1] + kernel @ self.weights


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """A Gaussian process with its training points.

    targets = trend · (inputs, 1) + f(inputs) + noise.

    f has the covariance k(a, b) = prior · exp(−½ Σ ((aᵢ − bᵢ) / lengthsᵢ)²).
    """

    inputs: Vector
    """Of shape (points, dimensions)."""
    targets: Vector
    trend: Vector
    lengths: Vector
    prior: float
    noise: float
    """A variance, as is `prior`."""

    def exact(self) -> Posterior:
        """For n points it takes n³ operations to make, and n² for each variance."""
        from scipy.linalg import inv

        gram = _kernel(self.inputs, self.inputs, self.lengths, self.prior)
        gram[np.diag_indices_from(gram)] += self.noise
        shrink = np.ascontiguousarray(inv(gram, overwrite_a=True))
        return self._posterior(self.inputs, shrink @ self._residuals, shrink)

    def sparse(self, count: int) -> Posterior:
        """All the data, projected on at most `count` of its points.

        A pivoted Cholesky factorisation picks each time the point that those before it explain
        least, so that K ≈ FᵀF. The weights are those of Bayesian regression on the rows of F.
        """
        from scipy.linalg import solve_triangular

        unexplained = np.full(len(self.inputs), self.prior)
        factor = np.zeros((count, len(self.inputs)))
        chosen: list[int] = []
        while len(chosen) < count and unexplained.max() > _JITTER * self.prior:
            row = len(chosen)
            pick = int(unexplained.argmax())
            column = _kernel(self.inputs[[pick]], self.inputs, self.lengths, self.prior)[0]
            factor[row] = (column - factor[:, pick] @ factor) / math.sqrt(unexplained[pick])
            unexplained -= factor[row] ** 2
            chosen.append(pick)
        factor = factor[: len(chosen)]
        identity = np.eye(len(chosen))
        features = solve_triangular(factor[:, chosen].T, identity, lower=True)
        spread = np.linalg.inv(identity + factor @ factor.T / self.noise)
        weights = features.T @ spread @ factor @ self._residuals / self.noise
        shrink = features.T @ (identity - spread) @ features
        return self._posterior(self.inputs[chosen], weights, shrink)

    @property
    def _residuals(self) -> Vector:
        return self.targets - self.inputs @ self.trend[:-1] - self.trend[-1]

    def _posterior(self, points: Vector, weights: Vector, shrink: Vector) -> Posterior:
        points = np.ascontiguousarray(points)
        return Posterior(points, self.lengths, self.prior, self.trend, weights, shrink)


def _kernel(first: Vector, second: Vector, lengths: Vector, prior: float) -> Vector:
    from scipy.spatial.distance import cdist

    return prior * np.exp(-0.5 * cdist(first / lengths, second / lengths, "sqeuclidean"))


@njit(cache=True, error_model="numpy")
def mean_at(gp: Posterior, x: Vector, kernel: Vector) -> float:
    """The posterior mean. It leaves k(x) in `kernel`, for `variance_of`."""
    total = gp.trend[-1]
    for axis in range(len(x)):
        total += gp.trend[axis] * x[axis]
    for point in range(len(kernel)):
        square = 0.0
        for axis in range(len(x)):
            square += ((x[axis] - gp.points[point, axis]) / gp.lengths[axis]) ** 2
        kernel[point] = gp.prior * math.exp(-0.5 * square)
        total += kernel[point] * gp.weights[point]
    return total


@njit(cache=True)
def variance_of(gp: Posterior, kernel: Vector) -> float:
    """The posterior variance of f, without the noise, where k(x) is `kernel`."""
    return max(gp.prior - np.dot(kernel, np.dot(gp.shrink, kernel)), 0.0)
