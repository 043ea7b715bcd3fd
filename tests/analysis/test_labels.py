import pytest

from exobench import load_result, load_scenario
from exobench.analysis.labels import run_labels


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
        ({}, ["1: synthetic0", "2: synthetic1"]),
    ],
)
def test_runs_are_labelled_by_what_differs(synthetic, change, labels):
    tables = (load_scenario("walk", {"settle_s": 2} | each).to_dict() for each in ({}, change))
    runs = [load_result(synthetic(settings=table, seconds=3)) for table in tables]
    assert run_labels(runs) == labels
