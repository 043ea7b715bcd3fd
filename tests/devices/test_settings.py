import pytest

from exobench import load_scenario
from exobench.errors import InputError

PORT = {"transport": "serial", "address": "a", "protocol": "mip", "devices": {"thigh_r": 0}}


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        ([{"protocol": "xsen"}], "Did you mean xsens"),
        ([{"devices": {"thigh": 0}}], "'thigh' is not a segment"),
        ([{"joints": ["knee"]}], "'knee' is not a joint"),
        ([{"transport": "can"}], 'mip needs transport = "serial" or "udp"'),
        ([{"protocol": "openimu"}], 'openimu needs transport = "can"'),
        ([{}, {"address": "b"}], "thigh_r is in the ports twice"),
        ([{}, {"devices": {"shank_r": 0}}], "serial a is in the ports twice"),
        ([{"devices": {"thigh_r": 0, "shank_r": 0}}], "two devices have the node number 0"),
        ([{"transport": "can", "protocol": "dbc"}], "needs your database"),
    ],
)
def test_a_wrong_port_is_named(ports, message):
    with pytest.raises(InputError, match=message):
        load_scenario("walk", {"hil.ports": [PORT | port for port in ports]})


def test_a_fault_must_have_a_sensor_to_strike():
    faults = [{"kind": "dead", "start_s": 1, "segment": "foot_l"}]
    with pytest.raises(InputError, match="'foot_l', which no port has"):
        load_scenario("bench", {"hil.emulator.faults": faults})
