"""Cuts recordings into single legs' strides, and finds their gait events."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.errors import InputError
from exobench.legs import Leg
from exobench.signals import Vector
from exobench.sim.footfalls import Footfalls
from exobench.study.series import Series

KINDS = ("hip", "knee", "ankle")
PHASES = np.linspace(0, 1, 51)
"""Where a stride is sampled, from one initial contact to the next."""

_LEG = Leg("r", thigh=-0.42j, shank=-0.42j, heel=-0.05 - 0.07j, toe=0.15 - 0.07j)
_MEAN_POSE = np.radians([8, 22, 0])
_SMOOTHING_S = 0.015
_LEAST_STEP_M = 0.15
_RESTING_M_PER_S = 0.1
_LEAST_RANGE = np.radians(10)
_RUNNING_YIELD = np.radians(30)
_STRIDE_S = (0.6, 2.5)
_TOE_OFF = (0.5, 0.82)


class Contacts(NamedTuple):
    """When one foot lands and lifts, on the recording's own clock."""

    ic: Vector
    to: Vector
    origin: str
    """events, force or kinematics."""


@dataclass(frozen=True, eq=False)
class Stride:
    """One leg from initial contact to initial contact. NaN is what the recording lacks."""

    angles: Vector
    """Radians, of shape (PHASES, KINDS)."""
    events: Vector
    """The phases of foot flat, heel off and toe off."""


class Cut(NamedTuple):
    """The strides of one recording."""

    name: str
    person: str
    strides: list[Stride]
    left_out: dict[str, int]
    """How many strides were dropped, by cause."""
    origin: str
    """What initial contact and toe off come from."""


def cut_strides(series: Series, person: str | None = None) -> Cut:
    """The steady walking strides of both legs. By default each recording is a person."""
    strides: list[Stride] = []
    left_out: Counter[str] = Counter()
    origins = set()
    for side in sorted({joint[-1] for joint in series.joints}, reverse=True):
        contacts = find_contacts(series, side)
        angles = _leg_angles(series, side)
        origins.add(contacts.origin)
        rate = _pitch_rate(series, angles)
        walked = []
        for start, stop in pairwise(contacts.ic):
            times = start + PHASES * (stop - start)
            curves = np.column_stack([np.interp(times, series.times, a) for a in angles.T])
            lifts = contacts.to[(contacts.to > start) & (contacts.to < stop)]
            toe_off = (lifts[0] - start) / (stop - start) if len(lifts) == 1 else np.nan
            if stop - start > _STRIDE_S[1] or np.nanmax(np.ptp(curves, axis=0)) < _LEAST_RANGE:
                left_out["standing"] += 1
            elif stop - start < _STRIDE_S[0] or not _TOE_OFF[0] <= toe_off <= _TOE_OFF[1]:
                left_out["mis-cut or running"] += 1
            elif any(s.irregular and s.start < stop and s.stop > start for s in series.segments):
                left_out["irregular"] += 1
            else:
                flat = _flat_span(series.times, rate, start, lifts[0])
                events = np.append((flat - start) / (stop - start), toe_off)
                walked.append((stop - start, Stride(curves, events)))
        if walked and _is_running([stride for _, stride in walked]):
            left_out["mis-cut or running"] += len(walked)
        else:
            steady = _steady(walked)
            left_out["irregular"] += len(walked) - len(steady)
            strides += steady
    origin = " and ".join(sorted(origins))
    return Cut(series.name, person or series.name, strides, dict(+left_out), origin)


def find_contacts(series: Series, side: str) -> Contacts:
    """When one foot lands and lifts.

    From the recording's events, or else from ground force at 20 N, or else from kinematics.
    """
    sources = {"events": list(series.events)}
    if (force := series.values.get(f"grf_{side}")) is not None:
        known = np.isfinite(force)
        both = np.column_stack([force[known]] * 2)
        # The force crossed between the sample that shows it and the one before.
        sources["force"] = Footfalls().find(series.times[known] - 0.5 / series.rate_hz, both)
    for origin, events in sources.items():
        ic, to = (
            np.unique([time for time, name in events if name == f"{kind}_{side}"])
            for kind in ("ic", "to")
        )
        if len(ic) > 1:
            if len(to):
                return Contacts(ic, to, origin)
            return Contacts(ic, kinematic_contacts(series, side).to, f"{origin} and kinematics")
    return kinematic_contacts(series, side)


def kinematic_contacts(series: Series, side: str) -> Contacts:
    """Contacts from the foot's travel relative to the hip.

    The heel is furthest forward before it lands, and the toe furthest back after it lifts. So
    contact is taken to last while they move back at more than half their speed in stance.
    """
    from scipy.signal import find_peaks

    if not {f"hip_{side}", f"knee_{side}"} <= set(series.joints):
        raise InputError(
            f"{series.name}: strides cannot be found. Add {series.name}.events.csv with heel"
            f" strikes and toe offs, a column grf_{side} in N, or both hip_{side} and knee_{side}."
        )
    angles = _smooth(series, _leg_angles(series, side))
    # A lab's zeros would tilt the leg and shift the events.
    pose = np.nan_to_num(angles - angles.mean(axis=0)) + _MEAN_POSE
    heel, toe = _LEG.points(pose).real.T[2:]
    prominence = max(_LEAST_STEP_M, np.ptp(np.percentile(heel, [5, 95])) / 3)
    fronts, backs = (find_peaks(x, prominence=prominence)[0] for x in (heel, -toe))
    landings = _grips(heel, fronts, backs)
    # Backwards in time, lifting is landing.
    last = len(toe) - 1
    lifts = last - _grips(-toe[::-1], last - backs[::-1], last - fronts[::-1])[::-1]
    rows = np.arange(len(heel))
    ic, to = (np.interp(found, rows, series.times) for found in (landings, lifts))
    return Contacts(ic, to, "kinematics")


def _grips(travel: Vector, starts: NDArray[np.intp], stops: NDArray[np.intp]) -> Vector:
    """After each start, the fractional row at which `travel` falls at half its stance rate."""
    speed = np.gradient(travel)
    rows = []
    for start in starts:
        if len(later := stops[stops > start]):
            stance = speed[start : later[0] + 1]
            excess = stance - np.median(stance) / 2
            row = int(np.argmax(excess < 0))
            rows.append(start + row + (excess[row] / (excess[row - 1] - excess[row]) if row else 0))
    return np.array(rows)


def _leg_angles(series: Series, side: str) -> Vector:
    """Hip, knee and ankle with blank cells bridged. A joint that is absent is NaN."""
    angles = np.full((len(series.times), len(KINDS)), np.nan)
    for column, kind in enumerate(KINDS):
        if (joint := f"{kind}_{side}") in series.joints:
            angle = series.angles[:, series.joints.index(joint)]
            known = np.isfinite(angle)
            angles[:, column] = np.interp(series.times, series.times[known], angle[known])
    return angles


def _smooth(series: Series, values: Vector) -> Vector:
    from scipy.ndimage import gaussian_filter1d

    width = _SMOOTHING_S * series.rate_hz
    return np.asarray(gaussian_filter1d(values, width, axis=0, mode="nearest"))


def _pitch_rate(series: Series, angles: Vector) -> Vector:
    """How fast the foot turns toes up, in rad/s, under a pelvis that keeps its tilt."""
    return np.asarray(np.gradient(_smooth(series, angles @ (1, -1, 1)), series.times))


def _flat_span(times: Vector, pitch_rate: Vector, contact: float, lift: float) -> Vector:
    """The times of foot flat and heel off, or NaN if the foot never rests.

    The paper's rule is a vertical speed of toe or heel under 100 mm/s. A foot pivots on its other
    end then, so that speed is its length times its pitch rate.
    """
    stance = np.linspace(contact, lift, 200)
    speed = -np.interp(stance, times, pitch_rate) * abs(_LEG.toe - _LEG.heel)
    slap = int(np.argmax(speed[:50]))
    resting = slap + np.flatnonzero(speed[slap:180] < _RESTING_M_PER_S)
    return stance[resting[[0, -1]]] if len(resting) > 1 else np.full(2, np.nan)


def _is_running(strides: list[Stride]) -> bool:
    """Without force, flight looks like stance. But a runner's knee yields far more on landing."""
    knees = np.array([stride.angles[PHASES < 0.3, 1] for stride in strides])
    return bool(np.median(knees.max(axis=1) - knees[:, 0]) > _RUNNING_YIELD)


def _steady(walked: list[tuple[float, Stride]]) -> list[Stride]:
    """Those near the leg's median stride in duration and shape, and that end as they began."""
    if not walked:
        return []
    durations = np.array([duration for duration, _ in walked])
    curves = np.array([stride.angles for _, stride in walked])
    curves = curves[:, :, np.isfinite(curves[0, 0])]
    shapes = curves - curves.mean(axis=1, keepdims=True)
    distance = np.sqrt(np.mean((shapes - np.median(shapes, axis=0)) ** 2, axis=(1, 2)))
    keep = (
        (np.abs(np.log(durations / np.median(durations))) < np.log(1.3))
        & (distance < max(3 * np.median(distance), np.radians(2)))
        & (np.abs(curves[:, -1] - curves[:, 0]).max(axis=1) < np.radians(12))
    )
    return [stride for (_, stride), kept in zip(walked, keep, strict=True) if kept]
