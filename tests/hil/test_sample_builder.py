import math

import pytest

from exobench.devices.port_settings import PortSettings
from exobench.devices.protocols import make_encoder
from exobench.devices.receiver import Receiver
from exobench.devices.settings import HilSettings
from exobench.devices.wire import Arrival, Reading
from exobench.errors import InputError
from exobench.hil.sample_builder import SampleBuilder

NODES = PortSettings(transport="udp", address="1", protocol="exobench")
IMU = NODES.model_copy(update={"devices": {"thigh_r": 0}})


def fed(target, readings):
    encoder = make_encoder(NODES)
    return [
        result
        for reading in readings
        for packet in encoder.encode(reading)
        for result in target.feed(Arrival(round(reading.clock * 1e9), 0, packet))
    ]


def test_nodes_are_joined_on_the_grid_and_a_dead_one_is_absent():
    readings = []
    for t in (k / 100 + 0.003 for k in range(200)):
        readings.append(Reading(0, t, values={"hip_r": t, "knee_r": -t}))
        if not 1 < t < 1.5:
            readings.append(Reading(1, t + 0.004, values={"emg": 2 * (t + 0.004)}))
    samples = fed(
        SampleBuilder(HilSettings(ports=(NODES,), assumed_latency_ms=5), None, 50), readings
    )
    assert [round(sample.time * 50, 6) for sample in samples] == list(range(1, 100))
    for time, values in samples[1:]:
        true = {"hip_r": time + 0.005, "knee_r": -time - 0.005, "emg": 2 * time + 0.01}
        if 0.99 < time < 1.51:
            del true["emg"]
        assert values == pytest.approx(true, abs=1e-4)


@pytest.mark.parametrize(("turning", "last"), [(1.0, 0.5), (0.0, 1.5)])
def test_a_frozen_sensor_whose_clock_runs_on_is_withheld(turning, last):
    receiver = Receiver(HilSettings(ports=(IMU,)))
    readings = [
        Reading(0, k / 100, accel=(0, min(k, 50) / 100, 9.8), gyro=(turning, 0, 0))
        for k in range(300)
    ]
    assert fed(receiver, readings)[-1].time == pytest.approx(last, abs=0.011)
    assert receiver.counts["thigh_r"].frozen >= 149


@pytest.mark.parametrize(("turning", "last"), [(1.0, 0.5), (0.0, 2.99)])
def test_without_an_accelerometer_only_a_turning_sensor_counts_as_frozen(turning, last):
    halves = [turning * min(k, 50) / 200 for k in range(300)]
    readings = [
        Reading(0, k / 100, gyro=(turning, 0, 0), quaternion=(math.cos(a), math.sin(a), 0, 0))
        for k, a in enumerate(halves)
    ]
    assert fed(Receiver(HilSettings(ports=(IMU,))), readings)[-1].time == pytest.approx(last)


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e30])
def test_absurd_numbers_never_pass(bad):
    readings = [Reading(0, k / 100, accel=(bad, k, 9.8), gyro=(0, 0, 0)) for k in range(20)]
    passed = fed(Receiver(HilSettings(ports=(IMU,))), readings)
    assert not [entry for entry in passed if entry.reading.accel]


def test_imus_need_a_calibration():
    with pytest.raises(InputError, match="calibration is missing"):
        SampleBuilder(HilSettings(ports=(IMU,)), None, 50)


@pytest.mark.parametrize(("most", "clipped"), [(4.3, True), (35, False)])
def test_a_gyro_at_the_end_of_its_range_is_counted(most, clipped):
    receiver = Receiver(HilSettings(ports=(IMU,)))
    speeds = [round(min(7 * math.sin(k / 16), most), 2) for k in range(300)]
    fed(
        receiver,
        [Reading(0, k / 100, accel=(k, 0, 9), gyro=(v, 0, 0)) for k, v in enumerate(speeds)],
    )
    assert bool(receiver.counts["thigh_r"].clipped) == clipped
