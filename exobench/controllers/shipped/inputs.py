"""A controller's inputs by name, such as `angle_knee_r`, for code that takes a row of numbers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from exobench.controllers.base import REFERENCE
from exobench.errors import InputError
from exobench.signals import JOINTS, PRESSURES, Feedback, Forecast, Vector

_Source = Callable[[float, Forecast, Feedback], Any]

JOINT_VECTORS: dict[str, _Source] = {
    "reference_angle": lambda time, reference, feedback: reference.angle,
    "reference_velocity": lambda time, reference, feedback: reference.velocity,
    "reference_acceleration": lambda time, reference, feedback: reference.acceleration,
    "reference_spread": lambda time, reference, feedback: reference.spread,
    "angle": lambda time, reference, feedback: feedback.angle,
    "velocity": lambda time, reference, feedback: feedback.velocity,
    "strap_torque": lambda time, reference, feedback: feedback.strap_torque,
    "drive_torque": lambda time, reference, feedback: feedback.drive_torque,
}
"""Those with a value for each joint, in the order of exobench.h."""
_CLOCKS: dict[str, _Source] = {
    "time": lambda time, reference, feedback: (time,),
    "feedback_age": lambda time, reference, feedback: (time - feedback.time,),
}
_SOURCES: dict[str, _Source] = {
    **JOINT_VECTORS,
    **_CLOCKS,
    "pressure": lambda time, reference, feedback: feedback.pressure,
}


class NamedInputs:
    """Reads the named inputs into one row, in SI units.

    A name is a whole vector (`angle`), one entry of it (`angle_knee_r`, `pressure_heel_r`), `time`
    or `feedback_age`. Any other name is a sensor's channel.
    """

    def __init__(self, names: Sequence[str], joints: Sequence[str]) -> None:
        labels = {**dict.fromkeys(JOINT_VECTORS, joints), "pressure": PRESSURES}
        starts: dict[str, int] = {}
        picked: list[int] = []
        end = 0
        for name in names:
            source, label = split_name(name)
            entries = labels.get(source, ("",))
            if label and label not in entries:
                raise InputError(
                    f"The controller reads {name}, but the plant drives only {', '.join(joints)}."
                )
            if source not in starts:
                starts[source] = end
                end += len(entries)
            chosen = [entries.index(label)] if label else range(len(entries))
            picked += [starts[source] + index for index in chosen]
        self.size = len(picked)
        self.needs = tuple(dict.fromkeys(_need(name) for name in starts if name not in _CLOCKS))
        """As `Controller.needs`."""
        self._picked = np.array(picked, int)
        self._sources = [_SOURCES.get(name) or _channel(name) for name in starts]
        self._reads_spread = "reference_spread" in starts

    def read(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        """A new array, in the order of the names."""
        if self._reads_spread and reference.spread is None:
            raise InputError("The controller reads reference_spread, but the predictor gives none.")
        parts = [source(time, reference, feedback) for source in self._sources]
        return np.concatenate(parts or [[]])[self._picked]


def split_name(name: str) -> tuple[str, str]:
    """`angle_knee_r` gives ("angle", "knee_r"). A name with no such ending gives (name, "")."""
    for source, labels in (*((each, JOINTS) for each in JOINT_VECTORS), ("pressure", PRESSURES)):
        if name.startswith(source) and (label := name.removeprefix(f"{source}_")) in labels:
            return source, label
    return name, ""


def _need(source: str) -> str:
    return REFERENCE if source in JOINT_VECTORS and source.startswith(REFERENCE) else source


def _channel(name: str) -> _Source:
    return lambda time, reference, feedback: (feedback.channels[name],)
