import pytest

from exobench import load_result, load_scenario
from exobench.analysis.labels import run_labels

PORT = {"transport": "serial", "address": "/dev/imu", "protocol": "xsens"}


@pytest.mark.parametrize(
    ("change", "labels"),
    [
        ({"predictor.name": "takens"}, ["synergy", "takens"]),
        ({"controller.name": "pd", "seed": 2}, ["computed-torque, seed = 0", "pd, seed = 2"]),
        ({"actuator.enabled": False}, ["drives on", "drives off"]),
        (
            {"network.sensor.delay_ms": 50},
            ["network.sensor.delay_ms = 200", "network.sensor.delay_ms = 50"],
        ),
        ({"hil.ports": [PORT], "predictor.name": "hold"}, ["synergy", "hold"]),
        ({}, ["1: synthetic0", "2: synthetic1"]),
    ],
)
def test_runs_are_labelled_by_what_differs(synthetic, change, labels):
    tables = (load_scenario("walk", {"settle_s": 2} | each).to_dict() for each in ({}, change))
    runs = [load_result(synthetic(settings=table, seconds=3)) for table in tables]
    assert run_labels(runs) == labels


def test_a_replay_is_not_labelled_by_where_its_files_are(synthetic):
    runs = [load_result(synthetic(seconds=3)) for _ in range(2)]
    for number, run in enumerate(runs):
        run.scenario["hil"]["calibration"] = f"/runs/{number}/calibration.json"
        run.scenario["plant"]["urdf"] = f"/robots/leg{number}.urdf"
    assert run_labels(runs) == ["plant.urdf = leg0.urdf", "plant.urdf = leg1.urdf"]
