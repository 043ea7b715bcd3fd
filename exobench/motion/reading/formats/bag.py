"""The JointState topics of a ROS bag, as a recording and as a rig log."""

import math
from array import array
from collections import defaultdict
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.files.bag import IMU, JOINT_STATE, Bag
from exobench.motion.reading.contents import Arrays, Contents
from exobench.motion.reading.names import joint_name
from exobench.motion.reading.settings import ReadSettings, option
from exobench.motion.recording import Origin
from exobench.motion.sheet import heading
from exobench.signals import Vector

_FIELDS = ("position", "velocity", "effort")
_FIRST_MESSAGES = 50
_REORDERED_S = 1.0
"""A stamp that goes back further is a restarted clock, which sorting would hide."""
_MOST_JOINTS = 500


class _Log:
    """Each joint's values, with the number of the message that each came in."""

    def __init__(self) -> None:
        self.stamps = array("q")
        self.received = array("q")
        self.values: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def add_topic(self, bag: Bag, topic: str) -> None:
        for received, stamp, fields in bag.messages(topic):
            count = len(fields.name)
            # ROS lets a publisher leave any of the three empty.
            lists = (getattr(fields, field).tolist() for field in _FIELDS)
            filled = (each if len(each) == count else [math.nan] * count for each in lists)
            for name, *values in zip(fields.name, *filled, strict=True):
                self.values[name].extend((len(self.stamps), *values))
            self.stamps.append(stamp)
            self.received.append(min(received, 2**63 - 1))
            if len(self.values) > _MOST_JOINTS:
                raise InputError(f"{bag.path}: {topic} has more than {_MOST_JOINTS} joints.")


def read(path: Path, settings: ReadSettings) -> Contents:
    """A column for each joint's position. Its effort and velocity go with it."""
    bag = Bag(path)
    topics = [bag.find(settings.topic, JOINT_STATE)] if settings.topic else _topics(bag, settings)
    log = _Log()
    for topic in topics:
        log.add_topic(bag, topic)
    if not log.values:
        raise InputError(f"{path}: {', '.join(topics)} holds no joints.")
    origin = Origin(f"ROS bag, {', '.join(topics)}")
    times, row_of = _rows(path, log, origin)
    columns = {"time (s)": times}
    drives = {}
    for name, values in log.values.items():
        entries = np.frombuffer(values).reshape(-1, 4)
        rows, first = np.unique(row_of[entries[:, 0].astype(np.intp)], return_index=True)
        table = np.full((3, len(times)), np.nan)
        table[:, rows] = entries[first, 1:].T
        table[np.isinf(table)] = np.nan
        label = f"{name} (rad)"
        columns[label] = table[0]
        with np.errstate(over="ignore"):
            logged = {"torque": table[2], "velocity": np.degrees(table[1])}
        drives[heading(label)[0]] = {k: v for k, v in logged.items() if np.isfinite(v).any()}
    _join_publishers(times, [each for label, each in columns.items() if _is_leg(label, settings)])
    return Contents(Arrays(path, columns), origin, has_channels=False, drives=drives)


def _is_leg(label: str, settings: ReadSettings) -> bool:
    name = heading(label)[0]
    given = (heading(str(each))[0] for each in settings.columns.values())
    return bool(joint_name(name)) or name in given


def _topics(bag: Bag, settings: ReadSettings) -> list[str]:
    """Those with joints of the legs, unless two have the same, as commands and states do."""
    topics = bag.topics(JOINT_STATE)
    if not topics:
        remedy = " For angles from its IMUs, use exobench convert." if bag.topics(IMU) else ""
        raise InputError(f"{bag.path} has no JointState topic. It has {bag.listing()}.{remedy}")
    if len(topics) == 1:
        return topics
    legs = {}
    for topic in topics:
        with closing(bag.messages(topic)) as messages:
            first = [each.fields for each in islice(messages, _FIRST_MESSAGES)]
        names = {name for each in first if len(each.position) for name in each.name}
        if own := {name for name in names if _is_leg(name, settings)}:
            legs[topic] = own
    if legs and sum(map(len, legs.values())) == len(set().union(*legs.values())):
        return list(legs)
    if len(usual := [topic for topic in legs if topic.endswith("/joint_states")]) == 1:
        return usual
    raise InputError(
        f"{bag.path} has several JointState topics: {', '.join(legs or topics)}. Choose one with"
        f" {option('topic=NAME')}."
    )


def _rows(path: Path, log: _Log, origin: Origin) -> tuple[Vector, np.ndarray]:
    """The rows' times, and each message's row. Messages with one stamp share a row."""
    stamps = np.frombuffer(log.stamps, np.int64)
    received = np.frombuffer(log.received, np.int64)
    # A simulated clock does start at zero.
    if np.count_nonzero(stamps) < len(stamps) - len(log.values) or np.ptp(stamps) == 0:
        origin.notes.append("The messages have no stamps, so the time of receipt is used.")
        stamps = received
    arrived = stamps[np.argsort(received, kind="stable")] / 1e9
    if (back := float((np.maximum.accumulate(arrived) - arrived).max())) > _REORDERED_S:
        raise InputError(
            f"{path}: the stamps go back by {back:.3g} s. A clock was restarted, or the publishers'"
            " clocks differ. Split the bag there."
        )
    distinct, row_of = np.unique(stamps // 1000, return_inverse=True)
    return distinct / 1e6, row_of


def _join_publishers(times: Vector, legs: list[Vector]) -> None:
    """A recording starts and ends with a whole row, which joints that take turns never give."""
    legs = [each for each in legs if np.isfinite(each).any()]
    if not legs or np.isfinite(legs).all(axis=0).sum() > len(times) / 2:
        return
    rows = [np.flatnonzero(np.isfinite(each)) for each in legs]
    ends = [max(each[0] for each in rows), min(each[-1] for each in rows)]
    for column, known in zip(legs, rows, strict=True) if ends[0] < ends[1] else ():
        column[ends] = np.interp(times[ends], times[known], column[known])
