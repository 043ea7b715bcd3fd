"""Joint angles as IMUs on the wearer report them."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from exobench.sensors.faults import FaultPlayer, ImuFault
from exobench.settings import Settings
from exobench.signals import Motion, Sample

_BLOCK = 200

Live = Callable[[float], Mapping[str, float]]
"""Angles and channels that replace the motion's, asked for when a sample is due."""


class ImuSettings(Settings):
    """The sensors on the wearer. They measure every joint that the motion has."""

    mode: Literal["angles", "raw"] = "angles"
    """The mode "angles" adds noise_deg and drift to the true angles. "raw" simulates gyros and
    accelerometers instead, and calibrates and fuses them as the bench does."""
    mount: Literal["wearer", "exoskeleton"] = "wearer"
    """On the "exoskeleton" they measure its angles at the driven joints (Zha et al., 2021)."""
    rate_hz: float = Field(50.0, ge=1, le=10_000)
    """Samples a second. Each sample is one packet on the sensor link."""
    noise_deg: NonNegativeFloat = 0.1
    """Standard deviation of white noise."""
    drift_deg_per_sqrt_s: NonNegativeFloat = 0.01
    """The bias is a random walk from zero: its standard deviation after one second."""
    resolution_deg: NonNegativeFloat = 0.01
    """Quantisation step; 0 for none."""
    gyro_noise_deg_s: float = Field(0.1, ge=0, le=10)
    """Raw mode: standard deviation of each reading's white noise, on each axis."""
    gyro_bias_deg_s: float = Field(0.3, ge=0, le=5)
    """Raw mode: standard deviation of each axis's constant bias."""
    accel_noise_m_s2: float = Field(0.03, ge=0, le=2)
    """Raw mode: standard deviation of each reading's white noise, on each axis."""
    accel_bias_m_s2: float = Field(0.03, ge=0, le=2)
    """Raw mode: standard deviation of each axis's constant bias."""
    mounting_error_deg: float = Field(0.5, ge=0, le=15)
    """Raw mode: standard deviation of each sensor's turn about each axis after calibration."""
    channels: tuple[str, ...] = ()
    """Extra signals sent along without noise: a recording's columns, contact_r and contact_l, the
    treadmill's heel_r, toe_r, heel_l and toe_l, or a yielding wearer's effort_knee_r and so on."""
    clock_offset_ms: float = Field(0.0, ge=-3_600_000, le=3_600_000)
    """How far the clock that stamps the samples is ahead of the controller's at time 0."""
    clock_drift_ppm: float = Field(0.0, ge=-100_000, le=100_000)
    """How much faster that clock runs: 100 gains 0.1 ms a second."""
    faults: tuple[ImuFault, ...] = ()
    """Such as [{ kind = "slip", start_s = 12, joints = ["knee_r"], size_deg = 5 }]. The kinds are
    slip, spike, freeze and dead, and duration_ms ends one."""


def imu_samples(
    settings: ImuSettings,
    motion: Motion,
    rng: np.random.Generator,
    live: Live | None = None,
    fused: Iterator[list[float]] | None = None,
) -> Iterator[Sample]:
    """Sample k is measured at t = k / rate, and stamped (1 + drift) t + offset.

    In raw mode, `fused` gives each sample's joint angles.
    """
    samples = _measured(settings, motion, rng, live)
    if fused is not None:
        samples = _replaced(samples, fused, motion.joints, math.radians(settings.resolution_deg))
    if settings.faults:
        faults = FaultPlayer([fault.strike for fault in settings.faults], motion.joints)
        samples = (Sample(time, faults.apply(time, values)) for time, values in samples)
    if settings.clock_offset_ms or settings.clock_drift_ppm:
        pace = 1 + settings.clock_drift_ppm / 1e6
        offset = settings.clock_offset_ms / 1000
        samples = (Sample(pace * time + offset, values) for time, values in samples)
    return samples


def _replaced(
    samples: Iterator[Sample], fused: Iterator[list[float]], joints: tuple[str, ...], step: float
) -> Iterator[Sample]:
    for (time, values), angles in zip(samples, fused, strict=True):
        rounded = (angle - math.remainder(angle, step) if step else angle for angle in angles)
        yield Sample(time, {**values, **dict(zip(joints, rounded, strict=True))})


def _measured(
    settings: ImuSettings, motion: Motion, rng: np.random.Generator, live: Live | None
) -> Iterator[Sample]:
    noise_rng, drift_rng = rng.spawn(2)
    recorded = tuple(name for name in settings.channels if name in motion.channels)
    names = motion.joints + recorded
    columns = [motion.channels.index(name) for name in recorded]
    shape = (_BLOCK, len(motion.joints))
    drift_step = math.radians(settings.drift_deg_per_sqrt_s) / math.sqrt(settings.rate_hz)
    resolution = math.radians(settings.resolution_deg)
    bias = np.zeros(shape[1])
    for first in count(0, _BLOCK):
        times = np.arange(first, first + _BLOCK) / settings.rate_hz
        walk = np.cumsum(np.vstack([bias, drift_rng.normal(0, drift_step, shape)]), axis=0)
        bias = walk[-1]
        noise = noise_rng.normal(0, math.radians(settings.noise_deg), shape)
        values = motion.kinematics(times)[0] + walk[:-1] + noise
        if resolution:
            values = np.round(values / resolution) * resolution
        if columns:
            values = np.hstack([values, motion.channel_values(times)[:, columns]])
        plain = not live and not np.isnan(values).any()
        for k, (time, row) in enumerate(zip(times.tolist(), values.tolist(), strict=True)):
            if plain:
                yield Sample(time, dict(zip(names, row, strict=True)))
                continue
            pairs = list(zip(names, row, strict=True))
            if live:
                now = live(time)
                for joint, error in zip(motion.joints, (walk[k] + noise[k]).tolist(), strict=True):
                    if joint in now:
                        angle = now[joint] + error
                        rounded = angle - math.remainder(angle, resolution) if resolution else angle
                        pairs.append((joint, rounded))
                pairs += [(name, now[name]) for name in settings.channels if name in now]
            yield Sample(time, {name: value for name, value in pairs if value == value})
