"""The steps of an unscented Kalman filter with additive noise.

The 2n sigma points weigh alike and none lies at the centre (κ = 0). No weight is then negative,
so a covariance stays positive.
"""

import math

import numpy as np

from exobench.jit import njit
from exobench.signals import Vector


@njit(cache=True, error_model="numpy")
def sigma_points(mean: Vector, covariance: Vector) -> Vector:
    """Points of shape (2n, n) with this mean and covariance, which may be singular."""
    size = len(mean)
    root = np.zeros((size, size))
    points = np.empty((2 * size, size))
    for column in range(size):
        for row in range(column, size):
            rest = covariance[row, column]
            for earlier in range(column):
                rest -= root[row, earlier] * root[column, earlier]
            if row == column:
                root[row, column] = math.sqrt(max(rest, 0.0))
            elif root[column, column] > 0:
                root[row, column] = rest / root[column, column]
        for row in range(size):
            reach = math.sqrt(size) * root[row, column]
            points[column, row] = mean[row] + reach
            points[size + column, row] = mean[row] - reach
    return points


@njit(cache=True, error_model="numpy")
def predict(moved: Vector, noise: Vector, mean: Vector, covariance: Vector) -> None:
    """Write the moments of sigma points that have moved, plus the variances `noise`."""
    count, size = moved.shape
    for row in range(size):
        mean[row] = 0.0
        for point in range(count):
            mean[row] += moved[point, row] / count
        for column in range(row + 1):
            total = noise[row] if row == column else 0.0
            for point in range(count):
                off = moved[point, row] - mean[row]
                total += off * (moved[point, column] - mean[column]) / count
            covariance[row, column] = covariance[column, row] = total


@njit(cache=True, error_model="numpy")
def update(
    points: Vector, expected: Vector, value: float, noise: float, mean: Vector, covariance: Vector
) -> None:
    """Correct `mean` and `covariance` by one measurement, of which each point `expected` some."""
    count, size = points.shape
    centre = expected.sum() / count
    variance = noise
    cross = np.zeros(size)
    for point in range(count):
        off = expected[point] - centre
        variance += off * off / count
        for row in range(size):
            cross[row] += (points[point, row] - mean[row]) * off / count
    for row in range(size):
        mean[row] += cross[row] / variance * (value - centre)
        for column in range(size):
            covariance[row, column] -= cross[row] * cross[column] / variance
