"""The Imu topics of a ROS bag."""

import math
import re
from array import array

import numpy as np

from exobench.devices.wire import SEGMENTS
from exobench.errors import InputError
from exobench.files.bag import IMU, Bag
from exobench.sensors.orientation.imu_log import ImuClock, ImuLog, as_readings

_PARTS = {
    "pelvis": "pelvis|sacrum|waist",
    "thigh": "thigh|upper_?leg|femur",
    "shank": "shank|shin|calf|lower_?leg|tibia",
    "foot": "foot",
}
_SIDES = {"r": "right|(?<![a-z])r(?![a-z])", "l": "left|(?<![a-z])l(?![a-z])"}


def segment_topics(bag: Bag) -> dict[str, str]:
    """By segment, the one Imu topic that is named after it, as /imu/right_thigh is."""
    found = {}
    for segment in SEGMENTS:
        part, _, side = segment.partition("_")
        patterns = _PARTS[part], _SIDES.get(side, "")
        topics = [t for t in bag.topics(IMU) if all(re.search(p, t, re.I) for p in patterns)]
        # A filter publishes the orientation beside the driver's raw topic.
        topics = [topic for topic in topics if not topic.endswith("_raw")] or topics
        if len(topics) == 1:
            found[segment] = topics[0]
    return found


def read_imu_topic(bag: Bag, segment: str, topic: str) -> ImuLog:
    """The readings of a topic. Without one, it is that of `segment`, or the bag's only one."""
    known = bag.topics(IMU)
    topic = topic or segment_topics(bag).get(segment) or (known[0] if len(known) == 1 else "")
    if not topic:
        raise InputError(
            f"Name the topic of {segment}, as in --imu {segment}={bag.path}:TOPIC. The bag has"
            f" {bag.listing()}."
        )
    topic = bag.find(topic, IMU)
    log = array("d")
    for received, stamp, fields in bag.messages(topic):
        log.extend((received / 1e9, stamp / 1e9))
        log.extend(_vector(fields, "linear_acceleration", "xyz"))
        log.extend(_vector(fields, "angular_velocity", "xyz"))
        log.extend(_vector(fields, "orientation", "wxyz"))
    table = np.array(log).reshape(-1, 12)
    stamped = len(np.unique(table[:, 1])) > 1
    times, rows = np.unique(table[:, int(stamped)], return_index=True)
    if len(times) < 2:
        raise InputError(f"{bag.path}: {topic} has fewer than two messages.")
    accel, gyro, turn = np.split(table[rows, 2:], [3, 6], axis=1)
    steps = np.diff(times)
    rate = round(1 / float(steps[steps < 3 * np.median(steps)].mean()), 3)
    # A driver without a filter may leave the same orientation in every message.
    readings = as_readings(accel, gyro, None if (turn == turn[0]).all() else turn)
    clock = ImuClock(float(times[0]), math.inf, needed=True)
    return ImuLog(f"{bag.path}:{topic}", (times - times[0]) * rate, readings, rate, clock)


def _vector(fields: object, name: str, axes: str) -> list[float]:
    """NaN if the message says that it has none, by a covariance that starts with -1."""
    absent = getattr(fields, f"{name}_covariance")[0] == -1
    return [math.nan if absent else getattr(getattr(fields, name), axis) for axis in axes]
