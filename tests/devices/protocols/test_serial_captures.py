"""Device bytes against the values published with them, and against SciPy's rotations."""

import json
import random
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import make_decoder

NED_TO_ENU = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
XSENS = [f"xsens/mtdata2_{form}" for form in ("float32", "float64", "fp1220", "fp1632", "quat")]
HI91 = ["hipnuc/hi91_sdk_example", "hipnuc/hi91_manual_example"]
MIP, WITMOTION = "microstrain/mip_data", "witmotion/hwt905_serial_cycle"
ALL = [*XSENS, "xsens/manual_example", *HI91, "hipnuc/legacy_tags_manual_example", MIP, WITMOTION]


@pytest.fixture(scope="module")
def captures(shared):
    return shared / "hil" / "captures"


def decode(name, pieces):
    protocol = "mip" if name == MIP else name.split("/")[0]
    decoder = make_decoder(PortSettings(transport="serial", address="-", protocol=protocol))
    readings = [reading for piece in pieces for reading in decoder.feed(piece)]
    return readings + decoder.flush(), decoder.counts


def rows(captures, name):
    path = next(captures.glob(f"{name}.*expected.jsonl"))
    return [json.loads(line) for line in path.read_text().splitlines()]


def rotation(quaternion):
    return Rotation.from_quat(quaternion, scalar_first=True)


@pytest.mark.parametrize("name", ALL)
def test_a_capture_gives_its_expected_values(captures, name):
    readings, counts = decode(name, [(captures / f"{name}.bin").read_bytes()])
    assert (counts.checksum_errors, counts.skipped_bytes) == (0, 0)
    expected = rows(captures, name)
    if name == WITMOTION:
        expected = [{key: value for row in expected for key, value in row.items()}]
    expected = [row for row in expected if row.keys() & {"acc_g", "acc_mps2", "quat_wxyz"}]
    assert len(readings) == (4473 if name == MIP else len(expected))
    for reading, row in zip(readings, expected, strict=False):
        for value, keys in (
            (reading.accel, {"acc_mps2": 1, "acc_g": 9.80665 if name == MIP else 9.8}),
            (reading.gyro, {"gyro_radps": 1, "gyro_dps": np.pi / 180}),
            (reading.clock, {"sample_time_fine": 1e-4, "time_ms": 1e-3, "ref_time_ns": 1e-9}),
        ):
            given = [
                np.multiply(row[key], unit).tolist() for key, unit in keys.items() if key in row
            ]
            if "ymdhms_ms" in row and "time_ms" in keys:
                given = [5 * 60 + 40.405]
            assert value == (approx(given[0], abs=1e-9) if given else None)
        assert reading.counter in (None, row.get("packet_counter"))
        if "quat_wxyz" in row:
            assert reading.quaternion == approx(row["quat_wxyz"], abs=1e-4)
        elif "euler_deg" in row or "euler_rad" in row:
            angles = row.get("euler_rad") or np.radians(row["euler_deg"])
            attitude = Rotation.from_euler("ZYX", angles[::-1])
            attitude = NED_TO_ENU * attitude if name == MIP else attitude
            assert (rotation(reading.quaternion) * attitude.inv()).magnitude() < 1e-9
        else:
            assert reading.quaternion is None


@pytest.mark.parametrize("name", [*XSENS[:4], HI91[0], MIP, WITMOTION])
def test_the_quaternion_turns_the_accel_upwards(captures, name):
    readings, _ = decode(name, [(captures / f"{name}.bin").read_bytes()])
    both = [reading for reading in readings if reading.quaternion]
    world = rotation([r.quaternion for r in both]).apply([r.accel for r in both])
    tilt = np.degrees(np.arccos(world[:, 2] / np.linalg.norm(world, axis=1)))
    assert np.median(tilt) < 3


@pytest.mark.parametrize("name", ALL)
def test_the_split_into_reads_makes_no_difference(captures, name):
    data = (captures / f"{name}.bin").read_bytes()
    rng = random.Random(1)
    for part, sizes in ((data[:4000], [1]), (data, range(1, 300))):
        pieces, at = [], 0
        while at < len(part):
            pieces.append(part[at : (at := at + rng.choice(sizes))])
        assert decode(name, pieces) == decode(name, [part])


@pytest.mark.parametrize("name", [*XSENS, MIP])
def test_real_frames_are_recovered_from_noise(captures, name):
    data, rng = (captures / f"{name}.bin").read_bytes(), random.Random(2)
    offsets = [row["offset"] for row in rows(captures, name)]
    frames = [data[start:end] for start, end in pairwise(offsets)]
    noisy = [frame + rng.randbytes(rng.randrange(40)) for frame in frames]
    assert decode(name, noisy)[0] == decode(name, frames)[0]


def test_gnss_messages_neither_turn_time_back_nor_look_like_loss(captures):
    readings, _ = decode(XSENS[0], [(captures / f"{XSENS[0]}.bin").read_bytes()])
    assert np.diff([reading.clock for reading in readings]) == approx(0.01)
    counters = [reading.counter for reading in readings if reading.counter is not None]
    assert set(np.diff(counters)) == {1}
