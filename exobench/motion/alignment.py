"""Fitting a wearer's motion to a pair of planar legs: constant offsets, and the belt's speed.

Both come from the joint angles alone, so a recording's force plates remain an independent check.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from exobench.legs import Leg
from exobench.signals import JOINTS, GaitEvent, Motion, Vector

_RATE_HZ = 50
_GENERATED_S = 240.0
_FITTED_ROWS = 3000
_SHORTEST_STEP_M = 0.12
_LONGEST_STRIDE_S = 4.0
_FLAT_M_PER_RAD = 0.1
_RELUCTANCE_M_PER_RAD = 0.02


class Shifted:
    """A motion with a constant added to each joint."""

    def __init__(self, motion: Motion, offsets: Vector) -> None:
        self._motion = motion
        self._offsets = offsets
        self.joints = motion.joints
        self.channels = motion.channels
        self.duration = motion.duration
        self.segments = motion.segments

    def kinematics(self, times: Vector) -> tuple[Vector, Vector, Vector]:
        angle, velocity, acceleration = self._motion.kinematics(times)
        return angle + self._offsets, velocity, acceleration

    def channel_values(self, times: Vector) -> Vector:
        return self._motion.channel_values(times)

    def events(self, start: float, stop: float) -> list[GaitEvent]:
        return self._motion.events(start, stop)


class StepPhases(NamedTuple):
    """A motion's samples, with where each leg is in its stride."""

    times: Vector
    angles: Vector
    """Of shape (times, legs, 3)."""
    phases: Vector
    """Of shape (times, legs): 0 to 1 through stance, 1 to 2 through swing, NaN if not stepping."""


def find_steps(motion: Motion, legs: Sequence[Leg]) -> StepPhases:
    """Stance runs from the heel's foremost point to the toe's rearmost."""
    from scipy.signal import find_peaks

    duration = motion.duration if np.isfinite(motion.duration) else _GENERATED_S
    times = np.arange(int(duration * _RATE_HZ) + 1) / _RATE_HZ
    angles = motion.kinematics(times)[0].reshape(len(times), len(legs), 3)
    phases = np.full((len(times), len(legs)), np.nan)
    window = round(2 * _LONGEST_STRIDE_S * _RATE_HZ)
    for column, leg in enumerate(legs):
        _, _, heel, toe = leg.points(angles[:, column]).real.T
        lands, lifts = (
            find_peaks(reach, prominence=_SHORTEST_STEP_M, wlen=window)[0] for reach in (heel, -toe)
        )
        for first, last in pairwise(lands):
            between = lifts[slice(*np.searchsorted(lifts, (first + 1, last)))]
            if len(between) == 1 and last - first < _LONGEST_STRIDE_S * _RATE_HZ:
                rows = np.arange(first, last)
                phases[rows, column] = np.interp(rows, (first, between[0], last), (0, 1, 2))
    return StepPhases(times, angles, phases)


def fit_offsets(
    steps: StepPhases, legs: Sequence[Leg], known: Mapping[str, float], clearance: float = 0.045
) -> Vector:
    """Offsets in radians for which feet stand flat, land level with each other and swing clear."""
    from scipy.optimize import least_squares

    offsets = np.array([known.get(joint, 0.0) for joint in JOINTS])
    free = [column for column, joint in enumerate(JOINTS) if joint not in known]
    rows = np.flatnonzero(np.isfinite(steps.phases).all(axis=1))
    if not (free and len(rows)):
        return offsets
    rows = rows[:: len(rows) // _FITTED_ROWS + 1]
    angles = steps.angles[rows]
    phases = steps.phases[rows].T

    def faults(guess: Vector) -> Vector:
        offsets[free] = guess
        poses = (angles + offsets.reshape(-1, 3)).swapaxes(0, 1)
        lowest = [leg.points(q)[:, 2:].imag.min(axis=1) for leg, q in zip(legs, poses, strict=True)]
        terms = []
        for own, other in ((0, 1), (1, 0)):
            phase = phases[own]
            above = lowest[own] - lowest[other]
            pitch = poses[own] @ (1, -1, 1)
            terms += [
                _FLAT_M_PER_RAD * pitch[(phase > 0.25) & (phase < 0.5)],
                np.minimum(above - clearance, 0)[(phase > 1.15) & (phase < 1.85)],
                above[(phase < 0.5) & (phases[other] < 1)],
            ]
        means = [term / np.sqrt(len(term)) for term in terms if len(term)]
        return np.concatenate([_RELUCTANCE_M_PER_RAD * guess, *means])

    offsets[free] = least_squares(faults, np.zeros(len(free))).x
    return offsets


def walking_speeds(steps: StepPhases, legs: Sequence[Leg], offsets: Vector) -> Vector:
    """How fast the standing foot moves back, smoothed over about a stride; 0 between bouts."""
    from scipy.ndimage import gaussian_filter1d

    total, count = np.zeros((2, len(steps.times)))
    if len(steps.times) < 2:
        return total
    for column, leg in enumerate(legs):
        soles = leg.points(steps.angles[:, column] + offsets.reshape(-1, 3)[column])[:, 2:]
        speeds = -np.gradient(soles.real, steps.times, axis=0)
        lower = speeds[np.arange(len(soles)), soles.imag.argmin(axis=1)]
        standing = (steps.phases[:, column] > 0.1) & (steps.phases[:, column] < 0.9)
        total += np.where(standing, lower, 0)
        count += standing
    total, count = gaussian_filter1d([total, count], 0.5 * _RATE_HZ, axis=1)
    return np.maximum(total / np.maximum(count, 0.5), 0)
