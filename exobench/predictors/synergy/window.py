"""All six joints on an even grid: the past as measured, and two seconds as forecast."""

import math

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.signals import JOINTS, Sample, Vector

STEP_S = 0.02
AHEAD = 100
ROWS = 4096
"""Row r is kept at r % ROWS."""
_BEYOND = math.radians(30)
"""How far a forecast may go beyond all that its joint has done."""
_STRAYS = 10
"""If so many samples on end are so many rows late, the newest stamp was wrong."""
_SPIKE = math.radians(20)
"""A sample so far from the forecast of one step before is passed over."""


class Window:
    """The recent and the forecast angles of all joints, a row for each step.

    A missing sample is replaced by its forecast, corrected to agree with the samples before and
    after it.
    """

    def __init__(self, sample_period: float) -> None:
        self._spacing = min(max(math.ceil(sample_period / STEP_S - 0.1), 1), AHEAD)
        self.angles = np.zeros((ROWS, len(JOINTS)), order="F")
        """Each joint's column is in one piece, since nearly all work runs along it."""
        self.offsets = np.full(self.angles.shape, np.inf)
        """How far from its row each angle was measured, in steps. Infinite if it was not."""
        self.latest = np.full(len(JOINTS), -1)
        """Each joint's newest measured row, or -1."""
        self._spreads = np.zeros((AHEAD + 1, len(JOINTS)))
        self._range = np.array([[np.inf], [-np.inf]]).repeat(len(JOINTS), axis=1)
        self.newest = -1
        self._origin = math.nan
        self._strays = 0

    @property
    def time(self) -> float:
        """Of the newest row."""
        return self._origin + self.newest * STEP_S

    def position(self, time: float) -> float:
        """Where a time lies, in rows. NaN before the first sample."""
        return (time - self._origin) / STEP_S

    def add(self, sample: Sample) -> bool:
        """Put a sample in its nearest row, and tell whether that changed the newest row."""
        angles = [sample.values.get(joint, math.nan) for joint in JOINTS]
        if not (math.isfinite(sample.time) and any(abs(angle) < 10 for angle in angles)):
            return False
        position = self.position(sample.time)
        self._strays = self._strays + 1 if position < self.newest - _STRAYS else 0
        if not position < self.newest + AHEAD or self._strays > _STRAYS:
            position = self.newest + AHEAD
            self._origin = sample.time - position * STEP_S
            self._strays = 0
        elif position < self.newest - AHEAD:
            return False
        row = math.floor(position + 0.501)
        offset = round(float(position - row), 4)
        values = np.array(angles, float)
        taken = _put(self.angles, self.offsets, self.latest, self.newest, row, offset, values)
        changed = row > self.newest or (taken and row == self.newest)
        self.newest = max(self.newest, row)
        return changed

    def rows(self, row: int, steps: NDArray[np.int_]) -> Vector:
        """The angles at these steps from a row."""
        return _rows(self.angles, row, steps)

    def is_known(self, row: int, count: int) -> bool:
        """Whether a row was measured, and a fifth of those due in the `count` from it on."""
        return _is_known(self.offsets, row, count, count / (5 * self._spacing))

    def offsets_near(self, row: int) -> Vector:
        """As `offsets`, but the rows between a slow sensor's samples count as measured."""
        if self._spacing == 1:
            return self.offsets[row % ROWS]
        return self.offsets.take(range(row + 1 - self._spacing, row + 1), 0, mode="wrap").min(0)

    def extend(self, forecast: Vector) -> None:
        """Write the angles and spreads from the newest row on."""
        _extend(self.angles, self._spreads, self._range, self.latest, self.newest, forecast)

    def joint(self, index: int, steps: NDArray[np.int_]) -> Vector:
        """Its angles and spreads at steps from the newest row."""
        return _joint(self.angles, self._spreads, self.newest, index, steps)


@njit(cache=True)
def _rows(angles: Vector, row: int, steps: NDArray[np.int_]) -> Vector:
    found = np.empty((len(steps), 6))
    for index, step in enumerate(steps):
        for joint in range(6):
            found[index, joint] = angles[(row + step) % ROWS, joint]
    return found


@njit(cache=True)
def _is_known(offsets: Vector, row: int, count: int, needed: float) -> bool:
    measured = 0
    for each in range(row, row + count):
        measured += offsets[each % ROWS].min() < np.inf
        if not measured:
            return False
    return measured >= needed


@njit(cache=True)
def _extend(
    angles: Vector,
    spreads: Vector,
    extremes: Vector,
    latest: NDArray[np.int_],
    newest: int,
    forecast: Vector,
) -> None:
    for joint in range(len(latest)):
        if latest[joint] < 0:
            continue
        last = angles[latest[joint] % ROWS, joint]
        age = newest - latest[joint]
        low = min(extremes[0, joint], last)
        high = max(extremes[1, joint], last)
        extremes[0, joint] = low
        extremes[1, joint] = high
        for step in range(AHEAD + 1):
            # A joint whose sensor is silent is as uncertain as its last sample is old.
            spreads[step, joint] = forecast[1, min(step + age, AHEAD), joint]
            if step + age > AHEAD - 10:
                # From here on the forecast stands still, and the joint may be anywhere.
                spreads[step, joint] = max(spreads[step, joint], (high - low) / 2.5)
            if step:
                angle = min(max(forecast[0, step, joint], low - _BEYOND), high + _BEYOND)
                angles[(newest + step) % ROWS, joint] = angle


@njit(cache=True)
def _joint(
    angles: Vector, spreads: Vector, newest: int, joint: int, steps: NDArray[np.int_]
) -> Vector:
    found = np.empty((2, len(steps)))
    for index, step in enumerate(steps):
        found[0, index] = angles[(newest + step) % ROWS, joint]
        found[1, index] = spreads[max(step, 0), joint]
    return found


@njit(cache=True, error_model="numpy")
def _put(
    angles: Vector,
    offsets: Vector,
    latest: NDArray[np.int_],
    newest: int,
    row: int,
    offset: float,
    values: Vector,
) -> bool:
    for fresh in range(newest + 1, row + 1):
        offsets[fresh % ROWS] = np.inf
    newest = max(newest, row)
    taken = False
    for joint in range(len(values)):
        own = angles[:, joint]
        gaps = offsets[:, joint]
        # Only a sample half as far off is worth a new forecast, which bounds a fast sensor's cost.
        if not (abs(values[joint]) < 10 and 2 * abs(offset) < gaps[row % ROWS]):
            continue
        if latest[joint] < 0:
            own[:] = values[joint]
        slope = (own[(row + 1) % ROWS] - own[(row - 1) % ROWS]) / 2
        miss = values[joint] - offset * slope - own[row % ROWS]
        before = row - 1
        after = row + 1
        while before > row - AHEAD and gaps[before % ROWS] == np.inf:
            before -= 1
        while after <= newest and gaps[after % ROWS] == np.inf:
            after += 1
        if abs(miss) > _SPIKE and before == row - 1 and row > latest[joint]:
            continue
        for each in range(before + 1, after):
            if each <= row:
                own[each % ROWS] += miss * ((each - before) / (row - before)) ** 1.5
            else:
                own[each % ROWS] += miss * (1 if after > newest else (after - each) / (after - row))
        gaps[row % ROWS] = abs(offset)
        latest[joint] = max(latest[joint], row)
        taken = True
    return taken
