"""A file that is cut or garbled gives a result or one InputError."""

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench.files.bag import is_bag
from exobench.motion.reading import read_recording
from exobench.plants.urdf_file import read_tree
from exobench.predictors.emg.models import NetworkModel, StateSpaceModel
from exobench.predictors.ppca_mhe.gait_model import GaitModel
from exobench.scenarios.load import BUNDLED
from exobench.sensors.orientation.calibration import Calibration
from exobench.sensors.orientation.offline import angles_from_exports
from exobench.sim.links.trace import read_trace


def read_run(path):
    exobench.export(path, path.with_suffix(".csv"), rate_hz=10, overwrite=True)
    exobench.load_result(path).to_dict()


READERS = {
    "scenario.toml": exobench.load_scenario,
    "trace.csv": read_trace,
    "calibration.json": Calibration.load,
    "plant.urdf": read_tree,
    "run.h5": read_run,
    "ppca-mhe.h5": GaitModel.load,
    "gp-ssm.h5": StateSpaceModel.load,
    "bpnn.h5": NetworkModel.load,
}
PIECES = [b"", b"\0", b"\xff", b"\n", b"\\", b"-", b"e999", b"9" * 5000, b"[" * 2000, b"nan"]
PIECES += [bytes([sign]) for sign in b"\"',;.=<>&{}~:0"]


@pytest.fixture(scope="module")
def originals(first_release, tmp_path_factory):
    run = tmp_path_factory.mktemp("run")
    exobench.run("walk", {"duration_s": 0.02, "settle_s": 0}, out=run, report=False)
    return {name: first_release / name for name in READERS} | {
        "scenario.toml": BUNDLED["treadmill"],
        "plant.urdf": run / "plant.urdf",
        "trace.csv": run / "trace.csv",
    }


@pytest.mark.parametrize("name", READERS)
def test_cut_and_garbled(originals, tmp_path, name):
    originals["trace.csv"].write_text("time,delay_ms,lost\n0,12.5,0\n0.02,14,1\n0.04,9.25,0\n")
    path, original = tmp_path / name, originals[name].read_bytes()
    path.write_bytes(original)
    READERS[name](path)

    @given(st.randoms(use_true_random=True))
    def check(random):
        data = bytearray(original)
        for _ in range(random.choice([1, 1, 3, 10])):
            at = random.randrange(min(len(data), random.choice([4000, len(data)])))
            piece = random.randbytes(1) if name.endswith(".h5") else random.choice(PIECES)
            data[at : at + 1] = piece
        path.write_bytes(data[: random.randrange(len(data))] if random.random() < 0.2 else data)
        with suppress(exobench.InputError):
            READERS[name](path)

    check()


def garbled(random, original, binary):
    data = bytearray(original)
    for _ in range(random.choice([1, 1, 3, 10])):
        # A bag has its index at the end, and the other formats their header at the start.
        at = random.choice([1, -1]) * random.randrange(min(len(data), random.choice([900, 10**9])))
        data[at % len(data) : at % len(data) + 1] = (
            random.randbytes(1) if binary else random.choice(PIECES)
        )
    return data[: random.randrange(len(data))] if random.random() < 0.2 else data


def survives(path, read, examples=40):
    original = path.read_bytes()
    read(path)

    @settings(max_examples=examples)
    @given(st.randoms(use_true_random=True))
    def check(random):
        path.write_bytes(garbled(random, original, is_bag(path)))
        with suppress(exobench.InputError):
            read(path)

    check()


def lean(peak, k):
    return peak * math.sin(math.pi * max(k / 20 - 2, 0) / 2) ** 2


@pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
def test_garbled_bags(bag, kind):
    messages = []
    for k in range(100):
        turn = math.radians(lean(60, k)) / 2
        state = {"name": ["right_knee"], "position": [turn], "effort": [1.0]}
        imu = {"orientation": (math.cos(turn), 0, math.sin(turn), 0), "accel": (0, 0, 9.8)}
        messages += [
            ("/state", 9 + k / 20, 9.1 + k / 20, state),
            ("/imu", 9 + k / 20, 9.1 + k / 20, imu),
        ]
    path = bag(kind, messages)

    def read(path):
        read_recording(path)
        read_trace(path, "/imu")
        angles_from_exports({"thigh_r": path}, "device", None)

    survives(path if kind == "bag" else next(path.glob(f"*.{kind}")), read)


def test_garbled_dot_exports(tmp_path):
    rows = "".join(f"{k},{50_000 * k},0,{lean(60, k):.2f},0\n" for k in range(100))
    head = "sep=,\nOutputRate:,20Hz\n\nPacketCounter,SampleTimeFine,Euler_X,Euler_Y,Euler_Z\n"
    (path := tmp_path / "dot.csv").write_text(head + rows)
    survives(path, lambda path: angles_from_exports({"thigh_r": path}, "device", None), 150)


def test_garbled_mvnx(tmp_path):
    frame = (
        '<frame time="{0}0" index="{0}" type="normal"><jointAngle>0 0 {0}.5</jointAngle></frame>'
    )
    (path := tmp_path / "a.mvnx").write_text(
        '<mvnx><subject frameRate="100"><joints><joint label="jRightKnee"/></joints>'
        f"<frames>{''.join(map(frame.format, range(20)))}</frames></subject></mvnx>"
    )
    survives(path, read_recording, 150)


def test_garbled_xacro(tmp_path):
    (top := tmp_path / "top.xacro").write_text('<robot><xacro:include filename="a.xacro"/></robot>')
    (path := tmp_path / "a.xacro").write_text(
        '<robot><xacro:arg name="kg" default="2"/><xacro:macro name="part" params="name">'
        '<link name="${name}_$(arg kg)"/></xacro:macro><xacro:part name="${2 * pi}"/></robot>'
    )
    survives(path, lambda _: read_tree(top), 15)
