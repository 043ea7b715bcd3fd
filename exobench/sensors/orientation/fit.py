"""Finds each sensor's mounting from standing and a few leg swings."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from exobench.devices.wire import SEGMENTS, Triple
from exobench.errors import InputError, suggestion
from exobench.sensors.orientation.calibration import Calibration, Mounting, joints_between
from exobench.sensors.orientation.vertical import Orientation, TimedReadings, track
from exobench.signals import Vector

_RATE_HZ = 50
_STILL_DEG = 1.0
_LONGEST_STAND_S = 3
_LEAST_SWING_DEG = 12.0
_LEAST_KNEE_DEG = 20.0
_MOST_SIDEWAYS = 0.7
_KNEE_STOP_DEG = -10.0
_THIGH_STOP_DEG = -40.0
_SWING = "Stand still for 3 s, then swing each leg forwards and back, bending the knee."
_BOW = "Stand still for 3 s, and bow forwards from the hips as well as swinging the legs."


def calibrate(
    streams: Mapping[str, TimedReadings], orientation: Orientation = "device"
) -> Calibration:
    """The first still second is taken for upright standing, and the main swing for flexion."""
    for segment in streams:
        if segment not in SEGMENTS:
            raise InputError(f"There is no segment {segment!r}. {suggestion(segment, SEGMENTS)}")
    used = {segment for pair in joints_between(streams).values() for segment in pair}
    if not streams or (set(streams) - used):
        raise InputError(
            f"No joint can be measured with {' or '.join(sorted(set(streams) - used)) or 'nothing'}"
            ". A hip needs the thigh, a knee thigh and shank, and an ankle shank and foot."
        )
    times, ups = _on_one_grid({s: track(s, stream, orientation) for s, stream in streams.items()})
    still = _standing(ups)
    axes = {segment: _axes(segment, up, still) for segment, up in ups.items()}
    signs = _signs(
        {s: np.degrees(np.arctan2(ups[s] @ f, ups[s] @ u)) for s, (u, f) in axes.items()}
    )
    return Calibration(
        segments={
            segment: Mounting(
                up=up.tolist(),
                forward=(signs[segment] * forward).tolist(),
                gyro_bias=_bias(streams[segment], times[still]),
            )
            for segment, (up, forward) in axes.items()
        }
    )


def _on_one_grid(tracks: Mapping[str, tuple[Vector, Vector]]) -> tuple[Vector, dict[str, Vector]]:
    start = max(times[0] for times, _ in tracks.values())
    stop = min(times[-1] for times, _ in tracks.values())
    if stop - start < 2:
        raise InputError(
            f"The sensors have {max(stop - start, 0):.2g} s in common, which is too short to"
            f" calibrate from. {_SWING}"
        )
    grid = np.arange(start, stop, 1 / _RATE_HZ, dtype=np.float64)
    return grid, {
        segment: np.column_stack([np.interp(grid, times, column) for column in up.T])
        for segment, (times, up) in tracks.items()
    }


def _standing(ups: Mapping[str, Vector]) -> slice:
    from scipy.ndimage import uniform_filter1d

    def mean(values: Vector) -> Vector:
        return uniform_filter1d(values, _RATE_HZ, axis=0)[_RATE_HZ // 2 : -_RATE_HZ // 2]

    variance = np.max([(mean(up**2) - mean(up) ** 2).sum(axis=1) for up in ups.values()], axis=0)
    still = variance < math.radians(_STILL_DEG) ** 2
    if not still.any():
        raise InputError(f"The wearer never stands still for a second. {_SWING}")
    first = int(still.argmax())
    length = int(np.append(still[first:], False).argmin())
    first += int(variance[first : first + min(length, _LONGEST_STAND_S * _RATE_HZ)].argmin())
    return slice(first, first + _RATE_HZ)


def _axes(segment: str, ups: Vector, still: slice) -> tuple[Vector, Vector]:
    """Up, and either forwards or backwards."""
    up = ups[still].mean(axis=0)
    up /= np.linalg.norm(up)
    # Turning about the vertical does not show in either. A pelvis rocks sideways faster than it
    # bows, so its axis comes from how far it tilts, and a leg's from how fast.
    pelvis = segment == "pelvis"
    turns = np.cross(ups, up) if pelvis else np.cross(ups[5:], ups[:-5])
    power, directions = np.linalg.eigh(turns.T @ turns)
    axis = directions[:, 2]
    forward = np.cross(axis, up)
    advice = _BOW if pelvis else _SWING
    swing = np.degrees(np.ptp(np.arctan2(ups @ forward, ups @ np.cross(forward, axis))))
    if swing < _LEAST_SWING_DEG:
        raise InputError(
            f"The {segment} sensor swung through {swing:.0f}°, and calibration needs"
            f" {_LEAST_SWING_DEG:.0f}°. Check that it is on that segment. {advice}"
        )
    if power[1] > _MOST_SIDEWAYS**2 * power[2] or abs(axis @ up) > 0.7:
        raise InputError(
            f"The {segment} sensor did not swing in one plane. Tighten its strap, and avoid"
            f" sideways movements. {advice}"
        )
    forward /= np.linalg.norm(forward)
    return np.cross(forward, axis), forward


def _signs(pitch: Mapping[str, Vector]) -> dict[str, int]:
    """What makes each pitch, in degrees, positive when the segment's lower end swings forwards."""
    signs = {}
    if "pelvis" in pitch:
        signs["pelvis"] = -_larger_side("pelvis", pitch["pelvis"], _BOW)
    for side in "rl":
        thigh = f"thigh_{side}"
        shank = f"shank_{side}"
        foot = f"foot_{side}"
        if thigh in pitch and shank in pitch:
            signs[thigh], signs[shank] = _knee_signs(f"knee_{side}", pitch[thigh], pitch[shank])
        elif thigh in pitch:
            advice = "Stand still for 3 s, then lift the knee high a few times."
            signs[thigh] = _larger_side(thigh, pitch[thigh], advice)
        elif shank in pitch:
            advice = "Stand still for 3 s, then lift the heel towards the seat a few times."
            signs[shank] = -_larger_side(shank, pitch[shank], advice)
        if foot in pitch:
            together = np.corrcoef(np.diff(pitch[foot]), np.diff(pitch[shank]))[0, 1]
            if abs(together) < 0.4:
                raise InputError(
                    f"The {foot} sensor did not swing with {shank}. Check that both are on the"
                    f" same leg. {_SWING}"
                )
            signs[foot] = signs[shank] * int(np.sign(together))
    return signs


def _larger_side(segment: str, pitch: Vector, advice: str) -> int:
    low, high = np.abs(np.percentile(pitch, [0.5, 99.5]))
    if max(low, high) < 1.5 * min(low, high):
        raise InputError(f"The {segment} swung as far each way, so forwards is unknown. {advice}")
    return 1 if high > low else -1


def _knee_signs(knee: str, thigh: Vector, shank: Vector) -> tuple[int, int]:
    """A knee does not bend backwards, nor a thigh swing far back.

    Squats leave the shank's sign open. The foot is then under the body: the more flexed choice.
    """
    flexion = {(a, b): a * thigh - b * shank for a, b in product((1, -1), repeat=2)}
    if min(np.abs(angle).max() for angle in flexion.values()) < _LEAST_KNEE_DEG:
        raise InputError(f"{knee} did not bend clearly enough to tell flexion. {_SWING}")
    excess = {
        signs: max(
            0.0,
            _KNEE_STOP_DEG - float(np.percentile(angle, 0.5)),
            _THIGH_STOP_DEG - float(np.percentile(signs[0] * thigh, 0.5)),
        )
        for signs, angle in flexion.items()
    }
    least = min(excess.values())
    best = max((s for s in excess if excess[s] <= least + 3), key=lambda s: flexion[s].mean())
    # Measured from sitting, a walk looks like one with the thigh held level.
    if least > 15 or np.average(best[0] * thigh[1:], weights=np.diff(shank) ** 2) > 65:
        raise InputError(
            f"No mounting explains how {knee} moved. Check that thigh and shank are on the same"
            f" leg and not swapped, and that the wearer is upright at first. {_SWING}"
        )
    return best


def _bias(stream: TimedReadings, still: Vector) -> Triple | None:
    rates = [r.gyro for time, r in stream if r.gyro and still[0] <= time <= still[-1]]
    if not rates or not np.isfinite(rates).all():
        return None
    x, y, z = np.mean(rates, axis=0).tolist()
    return x, y, z
