"""What the population network is told of a moment, as seen from each leg."""

import math

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.signals import Vector

_LAGS = np.array([0, 1, 2, 3, 4, 6, 8, 11, 14, 18, 23, 29, 36, 44, 53, 64])
HISTORY = int(_LAGS[-1]) + 1
"""Rows that the network looks back on, the newest included."""
_GYRO_LAGS = np.array([1, 2, 4, 8])
GYRO_HISTORY = int(_GYRO_LAGS[-1]) + 1
_NOISE_ROWS = 32
_DEGREES = 180 / math.pi
SHOWN_STEPS = np.array([2, 4, 7, 10, 16, 25])
"""The horizons at which the network is shown the forecasts of the neighbours."""
SHOWN_HISTORY = 61
"""How many of those forecasts it is shown. It reads only every second one."""
_ANGLE_INPUTS = len(_LAGS) + 7
_GYRO_INPUTS = len(_GYRO_LAGS) + 2
_JOINT_INPUTS = _ANGLE_INPUTS + _GYRO_INPUTS + len(SHOWN_STEPS) + 7
INPUTS = 6 * _JOINT_INPUTS + 3
ANGLES = np.arange(6) * _JOINT_INPUTS
"""The only inputs that depend on where the joints' zeros are."""
ANGLE_UNIT = math.radians(25)


@njit(cache=True, error_model="numpy")
def network_inputs(
    angles: Vector, rates: Vector, shown: Vector, seen: NDArray[np.bool_], age: int, doubt: float
) -> NDArray[np.float32]:
    """A row for each leg: its own joints, then the other leg's, then what concerns both.

    The first three have a row for each step, newest first, and joints in their last axis. `rates`
    are in radians a step, and NaN where no gyro gives one. `shown` are the angles that the
    neighbours forecast at that step, for SHOWN_STEPS, and `doubt` is their variance now. `age`
    counts the steps since the first sample. A joint that is not `seen` has inputs of zero.
    """
    inputs = np.zeros((2, INPUTS), np.float32)
    known = min(age, HISTORY - 1)
    for joint in range(6):
        if seen[joint]:
            own = inputs[0, joint * _JOINT_INPUTS :]
            angle = angles[:, joint]
            _describe_angle(angle, known, own)
            _describe_gyro(angle, rates[:, joint], known, own[_ANGLE_INPUTS:])
            _describe_shown(angle, shown[..., joint], known, own[_ANGLE_INPUTS + _GYRO_INPUTS :])
    half = 3 * _JOINT_INPUTS
    for index in range(half):
        inputs[1, index] = inputs[0, half + index]
        inputs[1, half + index] = inputs[0, index]
    inputs[:, -3] = 2 * (1 - math.sqrt(known / (HISTORY - 1)))
    inputs[:, -2] = 2 * math.sqrt(min(age, 600) / 600) - 1
    inputs[:, -1] = math.log(doubt)
    return inputs


@njit(cache=True, error_model="numpy")
def _describe_angle(angle: Vector, age: int, inputs: NDArray[np.float32]) -> None:
    """The angle, its speeds between the lags, accelerations, range and roughness, of like size."""
    now = angle[0]
    count = len(_LAGS)
    inputs[0] = now / ANGLE_UNIT
    for index in range(1, count):
        new = _LAGS[index - 1]
        old = _LAGS[index]
        change = angle[min(new, age)] - angle[min(old, age)]
        inputs[index] = math.asinh(change * _DEGREES / (old - new) / 1.5)
    if age >= 2:
        inputs[count] = math.asinh(2 * _DEGREES * (now - 2 * angle[1] + angle[2]))
    if age >= 4:
        inputs[count + 1] = math.asinh(0.6 * _DEGREES * (now - 2 * angle[2] + angle[4]))
    past = angle[: age + 1]
    inputs[count + 2] = (now - past.min()) * _DEGREES / 20
    inputs[count + 3] = (past.max() - now) * _DEGREES / 20
    inputs[count + 4] = (past.mean() - now) * _DEGREES / 12
    rows = min(age - 3, _NOISE_ROWS)
    roughness = 0.0
    for row in range(rows):
        fourth = angle[row] + angle[row + 4] - 4 * (angle[row + 1] + angle[row + 3])
        roughness += abs(fourth + 6 * angle[row + 2]) / rows
    inputs[count + 5] = math.log(1 + 3 * _DEGREES * roughness) - 1
    inputs[count + 6] = 1.0


@njit(cache=True, error_model="numpy")
def _describe_gyro(angle: Vector, rate: Vector, age: int, inputs: NDArray[np.float32]) -> None:
    """What the gyro adds to the angles: its present rate and its integrals, less theirs."""
    if age < 1 or math.isnan(rate[0]):
        return
    inputs[0] = 1.0
    inputs[1] = math.asinh(3 * _DEGREES * (rate[0] - angle[0] + angle[1]))
    excess = 0.0
    row = 0
    for index, lag in enumerate(_GYRO_LAGS):
        while row < min(lag, age):
            step = (rate[row] + rate[row + 1]) / 2 - angle[row] + angle[row + 1]
            excess += 0.0 if math.isnan(step) else step
            row += 1
        inputs[2 + index] = math.asinh(_DEGREES * excess)


@njit(cache=True, error_model="numpy")
def _describe_shown(angle: Vector, shown: Vector, age: int, inputs: NDArray[np.float32]) -> None:
    """The neighbours' forecast, their newest errors, and the size of their recent ones."""
    for index, step in enumerate(SHOWN_STEPS):
        inputs[index] = math.asinh((shown[0, index] - angle[0]) * _DEGREES / (1 + step))
    rest = inputs[len(SHOWN_STEPS) :]
    for place, (index, scale) in enumerate(((0, 2.0), (1, 0.8), (3, 0.3))):
        step = SHOWN_STEPS[index]
        if step <= age:
            rest[place] = math.asinh((angle[0] - shown[step, index]) * _DEGREES * scale)
    for place, (index, rows) in enumerate(((0, 8), (0, 50), (3, 14), (3, 50))):
        step = SHOWN_STEPS[index]
        total = 0.0
        count = 0
        for row in range(0, min(rows, age - step) + 1, 2):
            total += abs(angle[row] - shown[row + step, index])
            count += 1
        rest[3 + place] = math.log(0.1 + 4 * _DEGREES * total / count / step) if count else 1.0
