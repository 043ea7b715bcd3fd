"""New people made from recorded ones, for the population network to learn from.

Angles have a row for each step of `synergy` and a column for each of the six joints. The sizes of
the variations are assumptions, not fits.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from exobench.predictors.synergy.features import LEGS
from exobench.predictors.synergy.window import STEP_S
from exobench.signals import JOINTS, Vector
from exobench.study.series import Series

_JOINT_SETS = {
    (0, 1, 2, 3, 4, 5): 0.70,
    (0, 1, 3, 4): 0.11,
    (0, 1, 2): 0.04,
    (0, 1): 0.05,
    (0, 3): 0.04,
    (0,): 0.02,
    (1,): 0.03,
    (1, 4): 0.01,
}
"""The joints that devices measure, and how often each set is drawn."""


class RecordedPerson:
    """One person's recordings, from which varied motions are drawn."""

    def __init__(self, recordings: Sequence[Series]) -> None:
        self._curves = [_curve(series) for series in recordings]
        self._joints = [np.isin(JOINTS, series.joints) for series in recordings]
        lengths = np.array([len(series.times) for series in recordings])
        self._odds = lengths.clip(min=400) / lengths.clip(min=400).sum()
        self.weight = float(lengths.sum() ** 0.35)
        """How much to learn from them. Ten times as long a recording counts about twice."""

    def draw(self, steps: int, random: Generator) -> tuple[Vector, NDArray[np.bool_]]:
        """A motion of up to `steps`, and which of its joints were recorded."""
        drawn = random.choice(len(self._curves), p=self._odds)
        return _varied(self._curves[drawn], steps, random), self._joints[drawn]


def _curve(series: Series) -> CubicSpline:
    """All six joints against time. Those that were not recorded stay at zero."""
    angles = np.zeros((len(series.times), len(JOINTS)))
    for joint, column in zip(series.joints, series.angles.T, strict=True):
        known = np.isfinite(column)
        filled = np.interp(series.elapsed, series.elapsed[known], column[known])
        angles[:, JOINTS.index(joint)] = filled
    return CubicSpline(series.elapsed, angles)


def _varied(recording: CubicSpline, steps: int, random: Generator) -> Vector:
    """A part of a recording with another pace and style, perhaps with a stop or a stumble."""
    pace = np.exp(random.normal(0, 0.15) + random.uniform(0, 0.06) * _wander(random, steps, 15))
    end = recording.x[-1]
    spare = max(end - pace.sum() * STEP_S, 0.15 * end)
    start = np.clip(random.uniform(-0.2, 1.2), 0, 1) * spare
    steps = int(np.searchsorted(start + np.cumsum(pace) * STEP_S, end))
    pace = pace[:steps, 0]
    moving = np.ones(steps)
    if steps > 130 and random.random() < 0.45:
        moving = _starts_and_stops(steps, random)
        pace *= 1 - random.uniform(0, 1) * (1 - moving)
    times = start + np.cumsum(pace) * STEP_S
    if random.random() < 0.02:
        times = times[::-1]
    oddness = random.uniform(0.8, 2)
    angles = _restyled(_retimed(recording, times, oddness, random), oddness, random)
    if moving.min() < 1:
        standing = _standing(angles, random)
        angles = standing + moving[:, None] * (angles - standing)
    if random.random() < 0.08:
        angles += _stumble(steps, random)
    if random.random() < 0.3:
        angles = gaussian_filter1d(angles, random.uniform(0.5, 1.5), axis=0, mode="nearest")
    return angles


def measured(angles: Vector, random: Generator) -> tuple[Vector, Vector]:
    """What sensors give: noisy angles, and rates in radians a step, which are NaN with no gyro."""
    noise = random.choice([0, 0.1, 0.4, 1.2], p=[0.52, 0.25, 0.1, 0.13]) * random.uniform(0.4, 1.3)
    noisy = angles + np.radians(noise) * random.normal(size=angles.shape)
    if random.random() > 0.3:
        return noisy, np.full_like(angles, np.nan)
    rows = np.arange(len(angles))
    rates = CubicSpline(rows, angles)(rows - random.uniform(0, 0.4), 1)
    errors = random.normal(size=angles.shape) + random.normal(size=6)
    errors += _wander(random, len(rows), 5, 6)
    size = np.radians(0.5 * 16 ** random.random()) * STEP_S
    rates = rates * np.exp(random.normal(0, 0.02, 6)) + size * errors
    if random.random() < 0.4:
        rates[:, random.random(6) < 0.4] = np.nan
    return noisy, rates


def measured_joints(random: Generator) -> NDArray[np.bool_]:
    """Which joints a device measures."""
    if random.random() < 0.04:
        return random.random(6) < 0.6
    drawn = random.choice(len(_JOINT_SETS), p=list(_JOINT_SETS.values()))
    return np.isin(range(6), list(_JOINT_SETS)[drawn])


def _retimed(recording: CubicSpline, times: Vector, oddness: float, random: Generator) -> Vector:
    """Each joint reaches each pose a little early or late, by the same amount in every stride."""
    pose = recording(times)
    shift = random.uniform(0, 0.025) * _of_pose(pose, 1.6, random)
    shift += random.uniform(0, 0.035) * _of_pose(pose, 1.6, random)[:, :1]
    shift = gaussian_filter1d(shift, 2, axis=0, mode="nearest") + _by_joint(random, 0.008, 0.005)
    shifted = (times[:, None] + oddness * shift).clip(0, recording.x[-1])
    return recording(shifted).diagonal(axis1=1, axis2=2)


def _restyled(angles: Vector, oddness: float, random: Generator) -> Vector:
    """Other amplitudes, perhaps one weak leg, and other shapes that repeat in every stride."""
    centre = np.percentile(angles, 25, axis=0)
    gains = np.exp(random.normal(-0.03, 0.12) + _by_joint(random, 0.13, 0.05))
    if random.random() < 0.12:
        gains[:3] *= random.uniform(0.3, 1.1, 3)
    swing = (angles - centre) * gains
    mixing = random.normal(0, [0.05, 0.05, 0.09], (6, 3))
    swing += np.hstack([swing[:, leg] @ mixing for leg in LEGS])
    # Sharpening or blurring over a few steps changes the balance of each joint's harmonics.
    detail = swing - gaussian_filter1d(swing, random.uniform(2, 6), axis=0, mode="nearest")
    swing += oddness * _by_joint(random, 0.2, 0.07) * detail
    swing *= np.exp(random.uniform(0, 0.06) * _wander(random, len(angles), 25, 6))
    shapes = random.uniform(0, 3.5) * _of_pose(angles, 1.6, random)
    shapes += random.uniform(0, 1.2) * _of_pose(angles, 5, random)
    return centre + swing + np.radians(oddness * shapes)


def _starts_and_stops(steps: int, random: Generator) -> Vector:
    """1 while the person moves, and 0 while they stand."""
    moving = np.ones(steps)
    starts, stops = ((True, False), (False, True), (True, True))[random.integers(2 + (steps > 250))]
    rows = np.arange(steps)
    if starts:
        moving *= (rows - random.uniform(0.05, 0.3) * steps) / random.uniform(15, 60)
    if stops:
        ending = (random.uniform(0.7, 0.95) * steps - rows) / random.uniform(20, 70)
        moving = np.minimum(moving, ending)
    moving = moving.clip(0, 1)
    return moving**2 * (3 - 2 * moving)


def _standing(angles: Vector, random: Generator) -> Vector:
    """A swaying pose near the straightest of this motion."""
    both_legs = angles.reshape(-1, 3).T
    percentiles = (random.uniform(20, 50), random.uniform(0, 15), 50)
    pose = [np.percentile(each, q) for each, q in zip(both_legs, percentiles, strict=True)]
    sway = random.uniform(0, 0.8) ** 2 * _wander(random, len(angles), 15, 6)
    return np.tile(pose, 2) + np.radians(random.normal(0, 2, 6) + sway)


def _stumble(steps: int, random: Generator) -> Vector:
    """A sudden swerve of every joint, which dies away within a second."""
    since = (np.arange(steps) - random.uniform(0, steps)).clip(min=0)[:, None]
    since = since / random.uniform(2, 8, 6)
    return np.radians(random.normal(0, 10, 6)) * since**3 * np.exp(-since)


def _of_pose(angles: Vector, frequency: float, random: Generator) -> Vector:
    """A random smooth function of the pose for each joint, nearly the same for both legs."""
    pose = angles - angles.mean(axis=0)
    weights = random.normal(0, frequency, (6, 8))
    phases = random.uniform(0, 2 * np.pi, 8)
    amounts = random.normal(0, 0.5, (8, 3))
    waves = [np.sin(pose[:, leg] @ weights + phases) for leg in LEGS]
    return np.hstack([each @ (amounts + random.normal(0, 0.15, (8, 3))) for each in waves])


def _by_joint(random: Generator, both_legs: float, each_leg: float) -> Vector:
    return np.tile(random.normal(0, both_legs, 3), 2) + random.normal(0, each_leg, 6)


def _wander(random: Generator, steps: int, smoothing: float, columns: int = 1) -> Vector:
    """Smooth noise with a deviation of about 1."""
    noise = random.normal(0, np.sqrt(3.5 * smoothing), (steps, columns))
    return np.asarray(gaussian_filter1d(noise, smoothing, axis=0, mode="wrap"))
