import pytest

from exobench import Controller, ControllerSetup
from exobench.runtime.blend import ReferenceSettings
from exobench.runtime.control_stack import ControlStack
from exobench.runtime.external import ExternalController


@pytest.fixture
def stack_of():
    """Makes a control stack at 500 Hz round a predictor."""

    def make(predictor, **settings):
        joints = predictor.setup.joints
        agent = ExternalController(ControllerSetup(joints, 0.002, None), Controller.needs)
        return ControlStack(predictor, agent, ReferenceSettings(**settings), joints, 0.002)

    return make
