"""Time and memory to read a ROS bag: ten times as long, and with ten times the other messages."""

import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from exobench.motion.reading import read_recording
from exobench.signals import JOINTS

RATE_HZ = 100
SHORT_S = 20


def write(path: Path, kind: str, seconds: int, others: int) -> None:
    """Six joints, and `others` messages of 500 bytes for each of theirs."""
    ros1 = kind == "bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    types = store.types
    encode = store.serialize_ros1 if ros1 else store.serialize_cdr
    plugin = rosbag2.StoragePlugin["MCAP" if kind == "mcap" else "SQLITE3"]
    writer = (
        rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=8, storage_plugin=plugin)
    )
    with writer:
        states = writer.add_connection("/legs", "sensor_msgs/msg/JointState", typestore=store)
        chatter = writer.add_connection("/chatter", "std_msgs/msg/String", typestore=store)
        text = encode(types[chatter.msgtype]("x" * 500), chatter.msgtype)
        for row in range(seconds * RATE_HZ):
            now = 10**18 + row * 10**9 // RATE_HZ
            stamp = types["builtin_interfaces/msg/Time"](*divmod(now, 10**9))
            header = types["std_msgs/msg/Header"](*[row][:ros1], stamp, "")
            angles = np.full(6, 0.4 + 0.3 * np.sin(5.6 * row / RATE_HZ))
            message = types[states.msgtype](header, list(JOINTS), angles, angles, angles)
            writer.write(states, now, encode(message, states.msgtype))
            for _ in range(others):
                writer.write(chatter, now, text)


def cost(path: Path) -> tuple[float, float]:
    """The least CPU time of three readings in s, and the peak of Python's memory in MB."""
    times = []
    for _ in range(3):
        start = process_time()
        read_recording(path, quiet=True)
        times.append(process_time() - start)
    tracemalloc.start()
    read_recording(path, quiet=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 2**20


if __name__ == "__main__":
    for kind in ("bag", "db3", "mcap"):
        costs = []
        with TemporaryDirectory() as folder:
            for seconds, others in ((SHORT_S, 1), (10 * SHORT_S, 1), (10 * SHORT_S, 10)):
                path = Path(folder, f"{seconds}-{others}{'.bag' * (kind == 'bag')}")
                write(path, kind, seconds, others)
                costs.append(np.array(cost(path)))
        short, long, busy = costs
        print(
            f"{kind}: {long[0]:.2f} s and {long[1]:.0f} MB for {10 * SHORT_S} s, which is"
            f" {long[0] / short[0]:.1f} times the time of a tenth. Ten times the other messages"
            f" take {busy[1] / long[1]:.2f} times the memory."
        )
