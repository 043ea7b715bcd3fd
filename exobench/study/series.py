"""Gait as evenly spaced samples: what predictors are scored and tuned on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.motion.reading import ReadSettings, read_recording
from exobench.scenarios.build import resolve
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.sensors.imu import imu_samples
from exobench.sensors.orientation.simulated import fused_angles
from exobench.signals import GaitEvent, MotionSegment, Vector
from exobench.study.raw_emg import as_feature

READ_KEYS = "human.read"
_ON_GRID = 0.1
"""A file is at the rate if no stamp is further off than this share of a period."""


@dataclass(frozen=True, eq=False)
class Series:
    """A motion as evenly spaced samples, with its true angles and events.

    All times are seconds on the file's own clock. NaN is a missing value.
    """

    name: str
    rate_hz: float
    times: Vector
    values: Mapping[str, Vector]
    """What a predictor is given: joints in radians, and channels."""
    joints: tuple[str, ...]
    angles: Vector
    """What it is scored against, of shape (samples, joints). Generated noise is not in it."""
    events: tuple[GaitEvent, ...] = ()
    segments: tuple[MotionSegment, ...] = ()
    generated: bool = False

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the extra signals."""
        return tuple(name for name in self.values if name not in self.joints)

    @property
    def elapsed(self) -> Vector:
        """Seconds since the first sample."""
        return _elapsed(self.times)

    @property
    def settle_s(self) -> float:
        """Left out of scores by default, as in a run: 10 s, or half of anything under 20 s."""
        return min(10.0, float(self.elapsed[-1]) / 2)

    def between(self, start_s: float, stop_s: float) -> "Series":
        """The samples from `start_s` to `stop_s` after the first, both included."""
        kept = (start_s <= self.elapsed) & (self.elapsed <= stop_s)
        values = {name: column[kept] for name, column in self.values.items()}
        return replace(self, times=self.times[kept], values=values, angles=self.angles[kept])

    def ahead(self, horizon_s: float) -> Vector:
        """The angles `horizon_s` after each sample, which align with the forecasts made then."""
        elapsed = self.elapsed
        targets = (elapsed + horizon_s).round(6)
        return np.column_stack(
            [np.interp(targets, elapsed, angle, right=np.nan) for angle in self.angles.T]
        )


def read_settings(changes: Mapping[str, object]) -> ReadSettings:
    """The settings for reading a recording.

    From overrides of a scenario's keys, which must all be of `human.read`.
    """
    for key in changes:
        if not key.startswith(READ_KEYS):
            raise InputError(f"{key} has no effect here. Set {READ_KEYS}.KEY.")
    return load_scenario(Scenario(name="--set"), changes).human.read


def read_series(
    path: str | Path, rate_hz: float = 50, settings: ReadSettings | None = None
) -> Series:
    """A recording, as it is if it has that rate, and else resampled without smoothing.

    What a predictor is given rests on no later row: a joint is carried forward from its latest
    row, and a channel takes its latest row. The true angles are interpolated linearly, and are
    missing beside a blank cell. A channel `emg…` that is raw EMG becomes its feature.
    """
    if not 1 <= rate_hz <= 10_000:
        raise InputError(f"The rate is {rate_hz:g} Hz, but it must be from 1 to 10000.")
    recording = read_recording(path, settings)
    times = recording.stamps
    values = dict(recording.columns)
    origin = float(times[0])
    elapsed = _elapsed(times)
    angles = [values[joint] for joint in recording.joints]
    for name in recording.channels:
        if name.startswith("emg"):
            values[name] = as_feature(elapsed, values[name], rate_hz)
    if np.abs(elapsed * rate_hz - np.arange(len(times))).max() > _ON_GRID:
        grid = (np.arange(int((elapsed[-1] + 1e-6) * rate_hz) + 1) / rate_hz).round(6)
        latest = np.searchsorted(elapsed, grid, side="right") - 1
        times = origin + grid
        angles = [np.interp(grid, elapsed, column) for column in angles]
        for name, column in values.items():
            is_joint = name in recording.joints
            values[name] = _carried(elapsed, column, grid) if is_joint else column[latest]
    return Series(
        Path(path).stem,
        rate_hz,
        times,
        values,
        recording.joints,
        np.column_stack(angles),
        tuple(GaitEvent(origin + time, name) for time, name in recording.events(0, np.inf)),
        tuple(
            each._replace(start=origin + each.start, stop=origin + each.stop)
            for each in recording.segments
        ),
        recording.origin.simulated,
    )


def generated_series(
    source: str | Path | Scenario, rate_hz: float = 50, duration_s: float | None = None
) -> Series:
    """A scenario's generated gait, as IMUs on the wearer measure it with a true clock."""
    changes: dict[str, object] = {"imu.rate_hz": rate_hz}
    if duration_s is not None:
        changes |= {"duration_s": duration_s, "settle_s": None}
    scenario, motion = resolve(load_scenario(source, changes))
    if scenario.human.file:
        raise InputError(f"{scenario.name} plays {scenario.human.file}. Name that file itself.")
    if scenario.plant.seated:
        raise InputError(
            f"How the wearer of {scenario.name} moves depends on the exoskeleton. Run it, and name"
            " its run.h5."
        )
    assert scenario.duration_s is not None
    times = np.arange(int(scenario.duration_s * rate_hz + 1e-6) + 1) / rate_hz
    imu = scenario.imu
    noise = np.random.default_rng(scenario.seed)
    fused = fused_angles(imu, motion, noise) if imu.mode == "raw" else None
    samples = list(islice(imu_samples(imu, motion, noise, None, fused), len(times)))
    names = motion.joints + tuple(name for name in imu.channels if name in motion.channels)
    return Series(
        scenario.name,
        rate_hz,
        times,
        {name: np.array([each.values.get(name, np.nan) for each in samples]) for name in names},
        motion.joints,
        motion.kinematics(times)[0],
        tuple(motion.events(0, scenario.duration_s)),
        tuple(
            each._replace(stop=min(each.stop, scenario.duration_s))
            for each in motion.segments
            if each.start < scenario.duration_s
        ),
        generated=True,
    )


def _carried(elapsed: Vector, angle: Vector, grid: Vector) -> Vector:
    """The newest row at each time of the grid, moved on to that time at its latest speed.

    It is missing where no row has come since the time before. The speed is taken over at least as
    long as it is applied for, so that rows with nearly the same stamp do no harm.
    """
    known = ~np.isnan(angle)
    if not known.any():
        return np.full(len(grid), np.nan)
    stamps = elapsed[known]
    angle = angle[known]
    newest = np.searchsorted(stamps, grid, side="right") - 1
    age = grid - stamps[newest]
    earlier = (np.searchsorted(stamps, stamps[newest] - age, side="left") - 1).clip(min=0)
    span = np.maximum(stamps[newest] - stamps[earlier], 1e-9)
    carried = angle[newest] + (angle[newest] - angle[earlier]) * np.minimum(age / span, 1)
    return np.where(np.diff(newest, prepend=-1) > 0, carried, np.nan)


def _elapsed(times: Vector) -> Vector:
    # Stamps since 1970 resolve no less than 0.2 µs.
    return (times - times[0]).round(6)
