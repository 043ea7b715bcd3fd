"""Classes and calls that were right for the first release, though their names are now taken."""

import dataclasses

import numpy as np
import pytest

import exobench

SHORT = {"duration_s": 0.4, "predictor.name": "hold"}
HEAD = """
import numpy as np
from exobench import Controller
from exobench.controllers.computed_torque import ComputedTorque
"""
OWN_NAMES = """
class Mine(ComputedTorque):
    def __init__(self, setup, settings):
        super().__init__(setup, settings)
        self.needs = {"volts": 48}
        self.indicators = []

    def command(self, time, reference, feedback):
        self.close = bool(abs(reference.angle - feedback.angle).max() < 0.1)
        self.indicators.append(time)
        return super().command(time, reference, feedback)
"""
OWN_TRUST = """
class Mine(ComputedTorque):
    class Settings(ComputedTorque.Settings):
        trust: float = 0.8
"""
OWN_CONSTRUCTOR = """
class Mine(ComputedTorque):
    def __init__(self, setup, settings):
        self.setup = setup
        self.kp = np.full(2, 625.0)
        self.kd = np.full(2, 50.0)
"""
BOTH_FAIL = """
class Mine(Controller):
    def command(self, time, reference, feedback):
        raise ValueError("the cause")

    def close(self):
        raise OSError("what followed")
"""


def naming(folder, source):
    (folder / "mine.py").write_text(HEAD + source)
    return SHORT | {"controller.name": f"{folder / 'mine.py'}:Mine"}


@pytest.mark.parametrize(
    "source", [OWN_NAMES, OWN_TRUST, OWN_CONSTRUCTOR], ids=["names", "trust", "constructor"]
)
def test_a_subclass_still_drives_as_computed_torque_does(record, tmp_path, source):
    _, own = record(naming(tmp_path, source))
    _, plain = record(SHORT)
    assert plain["exo/torque"].any()
    np.testing.assert_array_equal(own["exo/torque"], plain["exo/torque"])


def test_a_failure_to_close_does_not_hide_what_ended_the_run(record, tmp_path):
    with pytest.raises(exobench.InputError, match="the cause"):
        record(naming(tmp_path, BOTH_FAIL))


def test_a_result_can_be_made_from_the_released_fields(record):
    result, _ = record(SHORT)
    released = [field.name for field in dataclasses.fields(result)][:19]
    assert released[-2:] == ["warnings", "bench"]
    made = exobench.RunResult(*(getattr(result, name) for name in released))
    assert made.to_dict()["joints"] == result.to_dict()["joints"]
    assert made.always.strap_peak_nm is None
