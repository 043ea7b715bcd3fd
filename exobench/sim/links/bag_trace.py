"""The delays in a ROS bag: from each message's stamp to the time when it was received."""

from array import array
from functools import lru_cache
from pathlib import Path

import numpy as np

from exobench.errors import InputError
from exobench.files.bag import IMU, JOINT_STATE, Bag
from exobench.files.limits import LARGEST_BAG_BYTES, check_size
from exobench.signals import Vector

_MOST_PACKETS = 20_000_000


def bag_delays(path: Path, topic: str | None, longest_ms: float) -> tuple[Vector, Vector]:
    """Each packet's delay in ms, NaN for a lost one, and when it was sent, in s from the first."""
    check_size(path, LARGEST_BAG_BYTES)
    return _delays(path, topic, longest_ms, path.stat().st_mtime_ns)


@lru_cache(maxsize=4)  # A scenario is loaded many times, and each load checks its trace.
def _delays(path: Path, topic: str | None, longest_ms: float, _: int) -> tuple[Vector, Vector]:
    bag = Bag(path)
    topics = [bag.find(topic, JOINT_STATE, IMU)] if topic else bag.topics(JOINT_STATE, IMU)
    if len(topics) != 1:
        raise InputError(
            f"{path} needs one JointState or Imu topic, which trace_topic can name. It has"
            f" {bag.listing()}."
        )
    place = f"{path}: {topics[0]}"
    log = array("d")
    first = None
    for received, stamp, fields in bag.messages(topics[0]):
        first = stamp if first is None else first
        log.extend((stamp - first, received - stamp, getattr(fields.header, "seq", 0)))
    stamps, delays, numbers = np.array(log).reshape(-1, 3).T
    stamps, rows = np.unique(stamps, return_index=True)  # Of a repeat, the first arrival counts.
    if len(rows) < 2:
        raise InputError(f"{place} has no stamps in its headers, so its delays are unknown.")
    delays = delays[rows] / 1e6
    if not delays.any():
        raise InputError(f"{place} was stored under its stamps, so its delays are unknown.")
    if delays.min() < 0 or delays.max() > longest_ms:
        raise InputError(
            f"{place} has delays from {delays.min():.6g} to {delays.max():.6g} ms. Its stamps and"
            " the recorder are not on one clock: synchronise them, and record again."
        )
    packets = _packet_numbers(stamps, numbers[rows])
    if packets[-1] > _MOST_PACKETS:
        raise InputError(f"{place} spans more than {_MOST_PACKETS} packets.")
    every = np.arange(int(packets[-1]) + 1)
    with_losses = np.full(len(every), np.nan)
    with_losses[packets.astype(np.intp)] = delays
    return with_losses, np.interp(every, packets, stamps - stamps[0]) / 1e9


def _packet_numbers(stamps: Vector, numbers: Vector) -> Vector:
    """From 0, skipping those that were lost. ROS 2 has no numbers, so it rests on the period."""
    if (np.diff(numbers) > 0).all() and numbers[-1] - numbers[0] >= len(numbers):
        return numbers - numbers[0]
    steps = np.diff(stamps)
    # A lower quantile than the median is still one period when half of the packets are lost.
    period = np.median(steps[steps <= 1.5 * np.quantile(steps, 0.25)])
    periods = np.where(steps > 1.75 * period, np.round(steps / period), 1)
    return np.append(0, np.cumsum(periods))
