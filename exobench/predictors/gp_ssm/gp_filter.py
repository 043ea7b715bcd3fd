"""The unscented filter of `gp-ssm`, run over consecutive steps.

It estimates angle, velocity and two accelerations that the Gaussian process misses: a quick one,
which is its own correlated residual, and a slow one for drifting electrodes or another person.
A step's state is their mean, their covariance, the held EMG features and the activations.
"""

import math
from typing import NamedTuple

import numpy as np

from exobench.jit import njit
from exobench.predictors.emg.activation import activate
from exobench.predictors.emg.gp import Posterior, mean_at, variance_of
from exobench.predictors.emg.models import StateSpaceModel
from exobench.predictors.emg.network import Network, respond
from exobench.predictors.gp_ssm import ukf
from exobench.signals import Vector

SIZE = 4
ANGLE_VARIANCE = SIZE
"""Its place in a state."""
_MUSCLES = SIZE + SIZE * SIZE
_SLOW_S = 10.0
_SLOW_DEVIATION = 3.0
"""In rad/s². Only angle samples reveal the slow acceleration, so without them it is zero."""


class FilterConstants(NamedTuple):
    """The numbers that the compiled filter needs from the model and the settings."""

    period: float
    smoothing: float
    quick_variance: float
    quick_memory: float
    slow_variance: float
    angle_variance: float
    force_variance: float
    inertia: float


def constants(model: StateSpaceModel, angle_noise: float | None) -> FilterConstants:
    """The filter's constants for a model.

    `angle_noise` is the deviation of an angle sample, or None if there will be none.
    """
    inputs = model.inputs
    noises = model.noises
    slow, angle = (0.0, 0.0) if angle_noise is None else (_SLOW_DEVIATION**2, angle_noise**2)
    quick = (noises.acceleration, noises.memory)
    force = (noises.force, model.inertia)
    return FilterConstants(
        *map(float, (inputs.period, inputs.smoothing, *quick, slow, angle, *force))
    )


def first_state(model: StateSpaceModel, fixed: FilterConstants) -> Vector:
    """The filter's state at the start.

    Before any sample, the joint is anywhere that it was in training.
    """
    mean, variance = model.start
    covariance = np.diag([*variance, fixed.quick_variance, fixed.slow_variance])
    return np.concatenate([mean, [0, 0], covariance.ravel(), np.zeros(2 * len(model.inputs.emg))])


@njit(cache=True, error_model="numpy")
def run(
    gp: Posterior,
    network: Network,
    fixed: FilterConstants,
    ceiling: Vector,
    values: Vector,
    offsets: Vector,
    states: Vector,
) -> None:
    """Fill `states` from the first. A row of `values` is angle, force and features, or NaN."""
    muscles = len(ceiling)
    period = fixed.period
    quick = math.exp(-period / fixed.quick_memory)
    slow = math.exp(-period / _SLOW_S)
    x = np.empty(2 + muscles)
    kernel = np.empty(len(gp.weights))
    noise = np.zeros(SIZE)
    expected = np.empty(2 * SIZE)
    noise[3] = fixed.slow_variance * (1 - slow**2)
    for step in range(1, len(states)):
        state = states[step]
        for index in range(len(state)):
            state[index] = states[step - 1, index]
        mean = state[:SIZE]
        covariance = state[SIZE:_MUSCLES].reshape(SIZE, SIZE)
        held = state[_MUSCLES : _MUSCLES + muscles]
        activation = state[_MUSCLES + muscles :]
        for muscle in range(muscles):
            x[2 + muscle] = activation[muscle]
        _acceleration(gp, mean, x, kernel)
        noise[2] = (fixed.quick_variance + variance_of(gp, kernel)) * (1 - quick**2)
        points = ukf.sigma_points(mean, covariance)
        for point in points:
            gain = _acceleration(gp, point, x, kernel) * period
            # No joint goes further, and an unstable fit must not run away unobserved.
            point[0] = min(max(point[0] + (point[1] + gain / 2) * period, -2.5), 3.0)
            point[1] = min(max(point[1] + gain, -30.0), 30.0)
            point[2] *= quick
            point[3] *= slow
        ukf.predict(points, noise, mean, covariance)
        activate(values[step, 2:], ceiling, period / fixed.smoothing, held, activation)
        for muscle in range(muscles):
            x[2 + muscle] = activation[muscle]
        for column in range(2):
            if math.isnan(values[step, column]):
                continue
            points = ukf.sigma_points(mean, covariance)
            for index, point in enumerate(points):
                if column:
                    inertial = fixed.inertia * _acceleration(gp, point, x, kernel)
                    expected[index] = respond(network, point, 0) + inertial
                else:
                    expected[index] = point[0] + offsets[step, 0] * point[1]
            variance = fixed.force_variance if column else fixed.angle_variance
            ukf.update(points, expected, values[step, column], variance, mean, covariance)


@njit(cache=True)
def _acceleration(gp: Posterior, point: Vector, x: Vector, kernel: Vector) -> float:
    """At a sigma point. `x` holds the activations from its third place on."""
    x[0] = point[0]
    x[1] = point[1]
    return mean_at(gp, x, kernel) + point[2] + point[3]
