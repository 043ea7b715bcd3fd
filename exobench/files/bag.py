"""ROS 1 and ROS 2 bags, through the extra `rosbags`."""

import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from exobench.errors import InputError, suggestion
from exobench.files.limits import LARGEST_BAG_BYTES, check_size

JOINT_STATE = "sensor_msgs/msg/JointState"
IMU = "sensor_msgs/msg/Imu"
_ENDINGS = (".bag", ".db3", ".mcap")


class BagMessage(NamedTuple):
    """One message, with its times in nanoseconds."""

    received_ns: int
    stamp_ns: int
    """Of its header. 0 if the publisher set none."""
    fields: Any


def is_bag(path: Path) -> bool:
    """Whether a file is a bag, or the metadata of a ROS 2 bag's folder."""
    return path.suffix.lower() in _ENDINGS or path.name == "metadata.yaml"


def bag_parts(path: Path) -> set[Path]:
    """The files that a bag's metadata stands for. Empty for any other file."""
    if path.name != "metadata.yaml":
        return set()
    return {part for part in path.parent.iterdir() if re.search(r"\.(db3|mcap)(\.|$)", part.name)}


class Bag:
    """Its JointState and Imu topics. No other is decoded.

    The types are those of ROS, not the definitions in the bag, which would be compiled to code.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._ros1 = path.suffix.lower() == ".bag"
        check_size(path, LARGEST_BAG_BYTES)
        try:
            import rosbags  # noqa: F401
        except ImportError as error:
            raise InputError(
                f'{path} is a ROS bag, which needs an extra: pip install "exobench[ros]"'
            ) from error
        with self._opened("") as reader:
            self.types: dict[str, str] = {each.topic: each.msgtype for each in reader.connections}
            """By topic, the type of its messages."""

    def topics(self, *types: str) -> list[str]:
        """The topics of these types."""
        return sorted(topic for topic, each in self.types.items() if each in types)

    def find(self, topic: str, *types: str) -> str:
        """A topic that the user named, with or without its first slash."""
        known = self.topics(*types)
        for each in known:
            if each.lstrip("/") == topic.lstrip("/"):
                return each
        kinds = " or ".join(each.rpartition("/")[2] for each in types)
        raise InputError(f"{self.path} has no {kinds} topic {topic}. {suggestion(topic, known)}")

    def listing(self) -> str:
        """The topics and their types, for a message."""
        pairs = (f"{topic} ({each.rpartition('/')[2]})" for topic, each in self.types.items())
        return ", ".join(pairs)[:600] or "no topics"

    def messages(self, topic: str) -> Generator[BagMessage, None, None]:
        """A topic's messages, in the order in which they were received."""
        types = _types(self._ros1)
        decode = types.deserialize_ros1 if self._ros1 else types.deserialize_cdr
        with self._opened(topic) as reader:
            wanted = [each for each in reader.connections if each.topic == topic]
            for _, received, data in reader.messages(wanted):
                fields = decode(data, self.types[topic])
                stamp = fields.header.stamp
                yield BagMessage(int(received), stamp.sec * 10**9 + stamp.nanosec, fields)

    @contextmanager
    def _opened(self, topic: str) -> Iterator[Any]:
        from rosbags.rosbag2 import Reader

        place = self.path.parent if self.path.name == "metadata.yaml" else self.path
        try:
            with _ros1_reader(place, topic) if self._ros1 else Reader(place) as reader:
                yield reader
        except Exception as error:  # The library passes on those of each format and codec.
            cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            tool = "rosbag reindex" if self._ros1 else "ros2 bag reindex, or mcap recover,"
            raise InputError(
                f"{place} is damaged, or is no ROS bag: {cause}. If its recorder was"
                f" killed, {tool} may mend it."
            ) from error


@cache
def _types(ros1: bool) -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)


def _ros1_reader(path: Path, topic: str) -> Any:
    """The library's own keeps an entry in memory for every message of every topic."""
    from rosbags.rosbag1 import Reader

    class OneTopic(Reader):
        def read_index_data(self, pos: int, indexes: Any) -> None:
            super().read_index_data(pos, indexes)
            for each in self.connections:
                if each.topic != topic:
                    indexes.pop(each.id, None)

    return OneTopic(path)
