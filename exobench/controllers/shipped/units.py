"""The units that an FMU's variables may have."""

import math
import re

from exobench.controllers.shipped.inputs import split_name

_DEGREE = math.pi / 180
_ANGLE = {"rad": 1.0, "deg": _DEGREE, "rev": math.tau}
_VELOCITY = {"rad/s": 1.0, "deg/s": _DEGREE, "rev/s": math.tau, "rpm": math.tau / 60}
_TORQUE = {"N.m": 1.0, "mN.m": 1e-3, "N.mm": 1e-3}
_TIME = {"s": 1.0, "ms": 1e-3}
_FORCE = {"N": 1.0, "kN": 1e3}
_BY_SOURCE = {
    "angle": _ANGLE,
    "reference_angle": _ANGLE,
    "reference_spread": _ANGLE,
    "velocity": _VELOCITY,
    "reference_velocity": _VELOCITY,
    "reference_acceleration": {"rad/s2": 1.0, "deg/s2": _DEGREE},
    "strap_torque": _TORQUE,
    "drive_torque": _TORQUE,
    "torque": _TORQUE,
    "time": _TIME,
    "feedback_age": _TIME,
    "pressure": _FORCE,
}
_OF_CHANNELS = {**_ANGLE, **_VELOCITY, **_TORQUE, **_FORCE, "m/s2": 1.0, "g": 9.80665}


def units_of(signal: str) -> dict[str, float]:
    """The units that suit a signal such as `angle_knee_r` or `torque_hip_r`, with their SI size."""
    source = "torque" if signal.startswith("torque_") else split_name(signal)[0]
    return _BY_SOURCE.get(source, _OF_CHANNELS)


def size_in_si(unit: str, signal: str) -> float | None:
    """One `unit` of the signal, in SI. None if the unit is unknown, or of another quantity."""
    if unit in ("", "1"):
        return 1.0
    return {_plain(name): size for name, size in units_of(signal).items()}.get(_plain(unit))


def _plain(unit: str) -> str:
    """Simulink writes N*m and rad/s^2, and Modelica N.m and rad/s2."""
    unit = re.sub(r"°|degrees?", "deg", unit).replace("²", "2").replace("rev/min", "rpm")
    return re.sub(r"[.*·^ ]", "", unit)
