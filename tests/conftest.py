import itertools
import os
from pathlib import Path

import h5py
import pytest
from hypothesis import settings

import exobench

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def unavailable():
    """Skips a test for want of something outside the repository. In CI that is a failure."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def shared(unavailable):
    """The folder of public recordings."""
    folder = Path(os.environ.get("EXOBENCH_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        unavailable(f"no recordings in {folder}: set EXOBENCH_SHARED")
    return folder.resolve()


@pytest.fixture
def record(tmp_path, plain):
    """Runs a scenario with overrides, and gives its result and every dataset of its run.h5.

    A name stands for the plain scenario, unless `bundled` is set.
    """
    numbers = itertools.count()

    def run(overrides, scenario="walk", *, bundled=False):
        if isinstance(scenario, str) and not bundled:
            scenario = plain.get(scenario, scenario)
        folder = tmp_path / f"run{next(numbers)}"
        result = exobench.run(scenario, overrides, out=folder, report=False)
        with h5py.File(folder / "run.h5") as file:
            names = []
            file.visit(names.append)
            data = {n: file[n][()] for n in names if isinstance(file[n], h5py.Dataset)}
        return result, data

    return run


@pytest.fixture
def plugin(tmp_path):
    """Writes a user's class `Mine` from the body of its main method, and gives its name."""

    def write(kind, body):
        head = {
            "controller": "class Mine(Controller):\n"
            "  def command(self, time, reference, feedback):",
            "predictor": "class Mine(Predictor):\n  def observe(self, sample): self.last = sample\n"
            "  def forecast(self, time):",
        }[kind]
        path = tmp_path / f"{kind}.py"
        path.write_text(f"import numpy as np\nfrom exobench import *\n{head}\n    {body}\n")
        return f"{path}:Mine"

    return write


@pytest.fixture(scope="session")
def first_release():
    """The folder of files that the first release wrote. They are never written again."""
    return Path(__file__).parent / "fixtures"


@pytest.fixture(scope="session")
def plain(first_release):
    """The first release's bundled scenarios by name: no soft start, trust or ratio limit."""
    return {path.stem: path for path in first_release.glob("scenarios/*.toml")}


@pytest.fixture
def bag(tmp_path):
    """Writes a ROS bag of a kind ("bag", "db3" or "mcap"), and gives its file or folder.

    A message is its topic, its stamp and its time of receipt in s, and its fields. It is a
    JointState if they have `name`, and else an Imu.
    """
    import numpy as np
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    numbers = itertools.count()

    def message(types, ros1, stamp, fields):
        time = types["builtin_interfaces/msg/Time"](*divmod(round(stamp * 1e6) * 1000, 10**9))
        header = types["std_msgs/msg/Header"](*[fields.get("seq", 0)][:ros1], time, "")
        if "name" in fields:
            lists = (np.array(fields.get(k, []), float) for k in ("position", "velocity", "effort"))
            return types["sensor_msgs/msg/JointState"](header, fields["name"], *lists)
        w, *xyz = fields.get("orientation", (1, 0, 0, 0))
        known = np.full(9, 0.0 if "orientation" in fields else -1.0)
        vector = types["geometry_msgs/msg/Vector3"]
        parts = [types["geometry_msgs/msg/Quaternion"](*xyz, w), known]
        for key in ("gyro", "accel"):
            parts += [vector(*fields.get(key, (0, 0, 0))), np.zeros(9)]
        return types["sensor_msgs/msg/Imu"](header, *parts)

    def write(kind, messages):
        ros1 = kind == "bag"
        path = tmp_path / f"log{next(numbers)}{'.bag' * ros1}"
        store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
        plugin = rosbag2.StoragePlugin["MCAP" if kind == "mcap" else "SQLITE3"]
        encode = store.serialize_ros1 if ros1 else store.serialize_cdr
        topics = {}
        with (
            rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=8, storage_plugin=plugin)
        ) as writer:
            for topic, stamp, received, fields in sorted(messages, key=lambda each: each[2]):
                made = message(store.types, ros1, stamp, fields)
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, made.__msgtype__, typestore=store)
                writer.write(
                    topics[topic], round(received * 1e6) * 1000, encode(made, made.__msgtype__)
                )
        return path

    return write
