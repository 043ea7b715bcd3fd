"""A testbed for lower-limb exoskeleton controllers. These names are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from exobench.controllers.base import Controller, ControllerSetup
from exobench.errors import InputError
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.settings import InputFile, Settings
from exobench.signals import JOINTS, Feedback, Forecast, Sample, Vector

if TYPE_CHECKING:
    from exobench.api import (
        RunResult,
        Scenario,
        Simulation,
        available,
        compare,
        init,
        load_result,
        load_scenario,
        run,
        simulate,
    )

__all__ = [
    "JOINTS",
    "Controller",
    "ControllerSetup",
    "Feedback",
    "Forecast",
    "InputError",
    "InputFile",
    "Predictor",
    "PredictorSetup",
    "RunResult",
    "Sample",
    "Scenario",
    "Settings",
    "Simulation",
    "Vector",
    "available",
    "compare",
    "init",
    "load_result",
    "load_scenario",
    "run",
    "simulate",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a plug-in on a robot never imports the simulator.
    if name in __all__:
        return getattr(import_module("exobench.api"), name)
    raise AttributeError(f"module 'exobench' has no attribute {name!r}")
