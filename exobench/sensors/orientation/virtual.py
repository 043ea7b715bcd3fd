"""IMUs on a simulated wearer, whose hips stay in one place."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from exobench.devices.wire import Reading
from exobench.legs import Points
from exobench.signals import GRAVITY, JOINTS, Motion, Vector

Readings = Iterator[tuple[float, dict[str, Reading]]]

_BLOCK = 100
_STAND_S = 3.0
_SWING_S = 1.5
_SWINGS = 3
_BOW_S = 2.0
_LEAD_IN_S = 2.0
_HEADING_DRIFT_RAD_S = math.radians(0.5)
# From each segment's upper joint to its sensor and to the next joint, as x + iz in metres.
_LEG = {"thigh": (0.07 - 0.22j, -0.43j), "shank": (0.04 - 0.2j, -0.43j), "foot": (0.08 - 0.03j, 0j)}
_PELVIS = -0.1 + 0.1j


class Flaws(NamedTuple):
    """Standard deviations for each axis, in SI units. Biases are drawn once."""

    gyro_noise: float = 0.0
    gyro_bias: float = 0.0
    accel_noise: float = 0.0
    accel_bias: float = 0.0
    mounting_error: float = 0.0
    """How far a sensor turns on its segment after the calibration routine."""


_FLAWLESS = Flaws()
NOISY = Flaws(gyro_noise=0.002, accel_noise=0.02)
"""For IMUs on a wire: a receiver takes a still sensor with no noise for a frozen one."""


class VirtualImus:
    """Each sits at a random angle, and its quaternion has a drifting heading of its own.

    If `aligned`, all face one way instead: x forwards and z up when the wearer stands.
    The gyro gives the mean rate since the reading before, as a strapdown sensor does.
    """

    def __init__(
        self,
        motion: Motion,
        segments: Sequence[str],
        rate_hz: float,
        rng: np.random.Generator,
        flaws: Flaws = _FLAWLESS,
        *,
        aligned: bool = False,
    ) -> None:
        from scipy.spatial.transform import Rotation

        self._motion = motion
        self._segments = tuple(segments)
        self._rate = rate_hz
        self._flaws = flaws
        self._rng = rng
        size = len(self._segments)
        mounts = Rotation.from_quat(rng.normal(size=(size, 4)))
        self._mounts = Rotation.identity(size) if aligned else mounts
        slips = Rotation.from_rotvec(rng.normal(0, flaws.mounting_error, (size, 3)))
        self._slipped = slips * self._mounts
        spread = (0, 0) if aligned else (math.pi, _HEADING_DRIFT_RAD_S)
        self._headings = rng.uniform(-1, 1, (size, 2)) * spread
        self._biases = rng.normal(size=(size, 2, 3)) * [[flaws.gyro_bias], [flaws.accel_bias]]

    def readings(self, lead_in: bool = False) -> Readings:
        """From time 0, without end. With `lead_in` the wearer gets there from standing."""
        first = -round((_STAND_S + _LEAD_IN_S) * self._rate) if lead_in else 0
        return self._read(self._moving, first, slipped=True)

    def routine(self) -> Readings:
        """Standing, a few swings of the legs, and a bow."""
        length = round((_STAND_S + _SWINGS * _SWING_S + _BOW_S) * self._rate)
        return islice(self._read(lambda t: _derived(_routine, t), 0, slipped=False), length)

    def _moving(self, times: Vector) -> Vector:
        """Angle, velocity and acceleration of the six joints and the pelvis's pitch."""
        states = np.zeros((3, len(times), len(JOINTS) + 1))
        columns = [JOINTS.index(joint) for joint in self._motion.joints]
        states[:, :, columns] = self._motion.kinematics(times.clip(0))
        if (early := times < 0).any():
            angle, velocity, _ = states[:, 0].copy()

            def lead_in(t: Vector) -> Vector:
                fraction = np.cos(np.pi / 2 * (t / _LEAD_IN_S).clip(-1, 1))[:, None] ** 2
                return fraction * (angle + np.outer(t * np.exp(-((t / 0.15) ** 2)), velocity))

            states[:, early] = _derived(lead_in, times[early])
        return states

    def _read(self, states_at: Callable[[Vector], Vector], first: int, slipped: bool) -> Readings:
        from scipy.spatial.transform import Rotation

        noise = np.array([self._flaws.gyro_noise, self._flaws.accel_noise])[:, None, None]
        for start in count(first, _BLOCK):
            times = np.arange(start - 1, start + _BLOCK) / self._rate
            states = states_at(times)
            times = times[1:]
            columns = []
            for index, segment in enumerate(self._segments):
                pitch, force = _segment(segment, states)
                # With x forwards and z up, swinging forwards is a turn about −y.
                turn = Rotation.from_rotvec(np.outer(pitch[1:], (0, -1, 0)))
                pose = turn * (self._slipped if slipped else self._mounts)[index]
                spin = np.outer(np.diff(pitch) * self._rate, (0, -1, 0))
                felt = np.column_stack([force.real, 0 * pitch, force.imag])[1:]
                errors = self._biases[index, :, None] + noise * self._rng.normal(
                    size=(2, _BLOCK, 3)
                )
                gyro, accel = errors + np.stack([pose.inv().apply(v) for v in (spin, felt)])
                heading = self._headings[index, 0] + self._headings[index, 1] * times
                world = Rotation.from_rotvec(np.outer(heading, (0, 0, 1))) * pose
                quaternion = world.as_quat(canonical=True)[:, [3, 0, 1, 2]]
                columns.append([list(map(tuple, v.tolist())) for v in (accel, gyro, quaternion)])
            for row, time in enumerate(times.tolist()):
                yield (
                    time,
                    {
                        segment: Reading(0, time, start + row, a[row], g[row], q[row])
                        for segment, (a, g, q) in zip(self._segments, columns, strict=True)
                    },
                )


def _segment(segment: str, states: Vector) -> tuple[Vector, Points]:
    """Its pitch, and the specific force at its sensor as x + iz."""

    def acceleration(state: Vector, arm: complex) -> Points:
        return arm * np.exp(1j * state[0]) * (1j * state[2] - state[1] ** 2)

    state = states[:, :, -1]
    if segment == "pelvis":
        return state[0], 1j * GRAVITY + acceleration(state, _PELVIS)
    name, side = segment.split("_")
    origin = np.full(states.shape[1], 1j * GRAVITY)
    for joint, sign, part in zip(("hip", "knee", "ankle"), (1, -1, 1), _LEG, strict=True):
        state = state + sign * states[:, :, JOINTS.index(f"{joint}_{side}")]
        if part == name:
            break
        origin = origin + acceleration(state, _LEG[part][1])
    return state[0], origin + acceleration(state, _LEG[name][0])


def _routine(times: Vector) -> Vector:
    swings = ((times - _STAND_S) / _SWING_S).clip(0, _SWINGS)
    bow = np.sin(np.pi * ((times - _STAND_S - _SWINGS * _SWING_S) / _BOW_S).clip(0, 1)) ** 2
    lift = np.sin(np.pi * swings) ** 2
    phase = np.sin(2 * np.pi * swings)
    hip = lift * (0.4 - 0.5 * phase) + 0.5 * bow
    knee = lift * (0.7 + 0.6 * phase)
    return np.column_stack([hip, knee, 0.1 * lift] * 2 + [-0.5 * bow])


def _derived(angles: Callable[[Vector], Vector], times: Vector) -> Vector:
    step = 1e-4
    before, now, after = (angles(times + shift) for shift in (-step, 0, step))
    return np.stack([now, (after - before) / (2 * step), (after - 2 * now + before) / step**2])
