import pytest

from exobench import PredictorSetup, Sample
from exobench.errors import InputError
from exobench.predictors.hold import Hold
from exobench.runtime.blend import ReferenceSettings
from exobench.runtime.control_stack import ControlStack


def stack_telling(told):
    predictor = Hold(PredictorSetup(("knee_r",), ("knee_r",), 0.02))
    predictor.indicators = lambda: told
    stack = ControlStack(predictor, None, ReferenceSettings(), ("knee_r",), 0.002)
    stack.receive(Sample(0.0, {"knee_r": 0.1}))
    return stack


def test_indicators_are_logged_once_for_each_tick_with_a_sample():
    stack = stack_telling({"gait_phase": 0.25})
    stack.tick(0.1, None)
    stack.tick(0.102, None)
    assert {name: rows.tolist() for name, (rows, _) in stack.drain().items()} == {
        "indicators/gait_phase/time": [0.1],
        "indicators/gait_phase/value": [0.25],
    }
    assert not stack.drain()


def test_a_name_that_no_dataset_can_have_is_refused():
    with pytest.raises(InputError, match="needs a name such as"):
        stack_telling({"a/b": 1.0}).tick(0.1, None)
