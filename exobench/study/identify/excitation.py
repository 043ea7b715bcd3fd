"""A trajectory whose log determines the plant well: `exobench.excite`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from exobench.errors import InputError
from exobench.files.output import check_writable, replacing_table
from exobench.plants import urdf
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Vector
from exobench.study.identify.base_scenario import unknowns_of, urdf_of
from exobench.study.identify.dynamics import needed_torque
from exobench.study.identify.evidence import slopes
from exobench.study.identify.unknowns import Unknowns

_FREQUENCIES_HZ = np.array([0.1, 0.2, 0.3, 0.5, 0.8, 1.3, 2.1])
_FADE_S = 2.0
_KNOT_S = 0.02
_CANDIDATES = 40
_WIDEST_RAD = math.radians(120)
_NOISE = 0.05
"""Of the torque, as a fraction of its RMS: candidates are compared under this noise."""
_HEADROOM = 0.98
_SMALLEST = 0.05


@dataclass(frozen=True)
class ExcitingTrajectory:
    """A written trajectory, and what it asks of each joint."""

    file: Path
    range_deg: dict[str, tuple[float, float]]
    peak_speed_deg_s: dict[str, float]
    peak_torque_nm: dict[str, float]
    """By the scenario's plant, which is not fitted yet."""


def excite(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path,
    duration_s: float = 20.0,
    rate_hz: float = 500.0,
    range_fraction: float = 0.6,
    max_speed_deg_s: float = 150.0,
    max_torque_nm: float | None = None,
    overwrite: bool = False,
) -> ExcitingTrajectory:
    """Write a table of joint motion for your own controller to play, with nobody in the machine.

    It is a sum of sines (Swevers et al., 1997) that starts and ends at rest. Of some random ones,
    it is that whose log would leave the least uncertainty. It keeps to `range_fraction` of the way
    from rest to each stop. The torque stays below `max_torque_nm`: by default, half of what the
    drives and the supervisor allow. The scenario's seed gives another trajectory.
    """
    loaded = load_scenario(scenario, overrides)
    drive = loaded.actuator.figures
    allowed = min(drive.max_torque_nm, loaded.safety.max_torque_nm)
    torque_limit = allowed / 2 if max_torque_nm is None else max_torque_nm
    _check("duration-s", duration_s, 3 * _FADE_S, 600)
    _check("rate-hz", rate_hz, 20, 10_000)
    _check("range-fraction", range_fraction, _SMALLEST, 0.95)
    _check("max-speed-deg-s", max_speed_deg_s, 1, 2000)
    _check("max-torque-nm", torque_limit, 0.001, allowed)
    check_writable(Path(out), overwrite, ".csv")
    corner = drive.full_torque_share * drive.no_load_speed_rad_s or math.inf
    planner = _Planner(loaded, range_fraction, min(math.radians(max_speed_deg_s), corner))
    spline, unknowns = planner.best(duration_s, torque_limit)
    times = np.linspace(0, duration_s, round(duration_s * rate_hz) + 1)
    motion = _motion(spline, times)
    return _write(Path(out), loaded.plant.joints, times, motion, _torque(unknowns, motion))


def _check(option: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"--{option} is {value:g}, but it must be from {low:g} to {high:g}.")


class _Planner:
    """Makes trajectories within a plant's limits, and picks the most telling."""

    def __init__(self, scenario: Scenario, range_fraction: float, speed: float) -> None:
        self._scenario = scenario
        self._speed = _HEADROOM * speed
        self._rng = np.random.default_rng(scenario.seed)
        stops = urdf.stops(urdf_of(scenario))
        low, high = np.transpose([stops[joint] for joint in scenario.plant.joints])
        self._rest = np.where((low < 0) & (high > 0), 0, low + 0.1 * (high - low))
        reach = np.clip([low - self._rest, high - self._rest], -_WIDEST_RAD, _WIDEST_RAD)
        self._low, self._high = _HEADROOM * range_fraction * reach

    def best(self, duration: float, torque_limit: float) -> tuple[CubicSpline, Unknowns]:
        times = np.linspace(0, duration, round(duration / _KNOT_S) + 1)
        shapes = [self._shape(times) for _ in range(_CANDIDATES)]
        first = _motion(self._spline(times, shapes[0]), times)
        joints = self._scenario.plant.joints
        unknowns = unknowns_of(self._scenario, joints, np.ones(1), first)
        unknowns = unknowns_of(self._scenario, joints, _torque(unknowns, first), first)
        splines = [self._limited(unknowns, times, shape, torque_limit) for shape in shapes]
        if not (possible := [spline for spline in splines if spline]):
            raise InputError(
                f"The plant can hardly move on {torque_limit:g} N·m. Raise --max-torque-nm."
            )
        return max(possible, key=lambda s: _information(unknowns, _motion(s, times))), unknowns

    def _shape(self, times: Vector) -> Vector:
        """Angles from rest, within the range."""
        size = (len(_FREQUENCIES_HZ), len(self._rest))
        amplitude = self._rng.uniform(0.2, 1, size) / _FREQUENCIES_HZ[:, None]
        phase = math.tau * (np.outer(times, _FREQUENCIES_HZ)[..., None] + self._rng.random(size))
        waves = (amplitude * np.sin(phase)).sum(axis=1)
        edge = np.minimum(np.minimum(times, times[-1] - times) / _FADE_S, 1)[:, None]
        fade = edge**3 * (10 - 15 * edge + 6 * edge**2)
        within = (waves - waves.min(axis=0)) / np.ptp(waves, axis=0)
        shape = fade * (self._low + within * (self._high - self._low))
        fastest = np.abs(self._spline(times, shape)(times, 1)).max(axis=0)
        return shape * np.minimum(self._speed / fastest, 1)

    def _spline(self, times: Vector, shape: Vector) -> CubicSpline:
        return CubicSpline(times, self._rest + shape, bc_type="clamped")

    def _limited(
        self, unknowns: Unknowns, times: Vector, shape: Vector, torque_limit: float
    ) -> CubicSpline | None:
        machine = unknowns.machine(unknowns.prior)
        # Friction turns round between two knots, so its whole size is set aside.
        spare = _HEADROOM * torque_limit * machine.scale - machine.coulomb
        smooth = machine._replace(coulomb=0 * machine.coulomb)
        size = 1.0
        while size > _SMALLEST:
            spline = self._spline(times, size * shape)
            if (np.abs(needed_torque(smooth, *_motion(spline, times))) <= spare).all():
                return spline
            size *= 0.9
        return None


def _motion(spline: CubicSpline, times: Vector) -> Vector:
    return np.array([spline(times, order) for order in range(3)])


def _torque(unknowns: Unknowns, motion: Vector) -> Vector:
    machine = unknowns.machine(unknowns.prior)
    return needed_torque(machine, *motion) / machine.scale


def _information(unknowns: Unknowns, motion: Vector) -> float:
    """The log determinant of what the prior and this motion's log would say together."""
    x = unknowns.prior
    nudges = unknowns.all_nudges
    seen = slopes(lambda x: needed_torque(unknowns.machine(x), *motion).ravel(), x, nudges)
    rows = [seen / (_NOISE * unknowns.activity.torque), slopes(unknowns.surprise, x, nudges)]
    scaled = (np.vstack(rows) * nudges)[:, unknowns.free]
    return float(np.linalg.slogdet(scaled.T @ scaled)[1])


def _write(
    path: Path, joints: tuple[str, ...], times: Vector, motion: Vector, torque: Vector
) -> ExcitingTrajectory:
    degrees = np.degrees(motion)
    kinds = ("", "velocity_", "acceleration_", "feedforward_")
    header = ",".join(["time", *(kind + joint for kind in kinds for joint in joints)])
    with replacing_table(path) as file:
        table = np.column_stack([times, *degrees, torque])
        np.savetxt(file, table, "%.6f", ",", header=header, comments="")
    ranges = zip(degrees[0].min(axis=0).tolist(), degrees[0].max(axis=0).tolist(), strict=True)
    speeds, torques = (np.abs(each).max(axis=0).tolist() for each in (degrees[1], torque))
    return ExcitingTrajectory(
        path,
        dict(zip(joints, ranges, strict=True)),
        dict(zip(joints, speeds, strict=True)),
        dict(zip(joints, torques, strict=True)),
    )
