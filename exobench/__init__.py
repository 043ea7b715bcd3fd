"""A testbed for lower-limb exoskeleton controllers. These names are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from exobench.errors import DeviceError, InputError, WorkerError
from exobench.released import forward_old_paths

if TYPE_CHECKING:
    from exobench.analysis.export import export
    from exobench.analysis.video import write_video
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
    from exobench.controllers.base import Controller, ControllerSetup
    from exobench.hil.replay import replay
    from exobench.hil.run import run_bench
    from exobench.predictors.base import Predictor, PredictorSetup
    from exobench.settings import InputFile, Settings
    from exobench.signals import JOINTS, Feedback, Forecast, Sample, Vector
    from exobench.stress.check import check
    from exobench.stress.envelope import Axis, envelope
    from exobench.stress.margin import margin
    from exobench.stress.sweep import sweep
    from exobench.stress.worst_case import worst_case
    from exobench.study.predict import predict

_HOMES = {
    **dict.fromkeys(("Controller", "ControllerSetup"), "controllers.base"),
    **dict.fromkeys(("Predictor", "PredictorSetup"), "predictors.base"),
    **dict.fromkeys(("InputFile", "Settings"), "settings"),
    **dict.fromkeys(("JOINTS", "Feedback", "Forecast", "Sample", "Vector"), "signals"),
    "export": "analysis.export",
    "predict": "study.predict",
    "replay": "hil.replay",
    "run_bench": "hil.run",
    "write_video": "analysis.video",
    "Axis": "stress.envelope",
    "check": "stress.check",
    "envelope": "stress.envelope",
    "margin": "stress.margin",
    "sweep": "stress.sweep",
    "worst_case": "stress.worst_case",
}

__all__ = [
    "JOINTS",
    "Axis",
    "Controller",
    "ControllerSetup",
    "DeviceError",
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
    "WorkerError",
    "available",
    "check",
    "compare",
    "envelope",
    "export",
    "init",
    "load_result",
    "load_scenario",
    "margin",
    "predict",
    "replay",
    "run",
    "run_bench",
    "simulate",
    "sweep",
    "worst_case",
    "write_video",
]

forward_old_paths()


def __getattr__(name: str) -> Any:
    # Loaded on first use: a plug-in on a robot never imports the simulator, nor --help NumPy.
    if name in __all__:
        home = import_module(f"exobench.{_HOMES.get(name, 'api')}")
        return globals().setdefault(name, getattr(home, name))
    raise AttributeError(f"module 'exobench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
