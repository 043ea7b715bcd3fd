"""A controller that is a trained network in an ONNX file."""

import math
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import Field, PositiveFloat

from exobench.controllers.base import Controller, ControllerSetup
from exobench.controllers.shipped.inputs import NamedInputs
from exobench.errors import InputError
from exobench.files.onnx_model import InputNames, OnnxModel
from exobench.settings import Settings
from exobench.signals import Feedback, Forecast, Vector


class PolicySettings(Settings):
    """The keys of a controller in an ONNX file."""

    inputs: InputNames = Field(default_factory=dict)
    """The signals that it reads, in order, or a table of such lists by the network's inputs.
    Default: each input takes the signal of its own name."""
    history: int = Field(1, ge=1, le=10_000)
    """How many of its last calls each input holds, oldest first."""
    rate_hz: PositiveFloat | None = None
    """How often it is called. The torque is held in between. Default: at every tick."""
    states: dict[str, str] = Field(default_factory=dict)
    """For a recurrent network: each input that starts at zero, and the output that feeds it."""
    output: str | None = None
    """The output that holds a torque for each joint, if there are several."""
    scale_nm: float = 1.0
    """The torque for an output of 1."""


class PolicyController(Controller):
    """Gives the network at `path` a window of its named inputs, and takes its output as torque.

    Until there have been `history` calls, the first one fills the window.
    """

    Settings = PolicySettings
    path: ClassVar[Path]

    def __init__(self, setup: ControllerSetup, settings: PolicySettings | None = None) -> None:
        super().__init__(setup, settings)
        chosen = self.settings
        self._model = OnnxModel(self.path, "controller", chosen.output, chosen.states)
        signals = self._model.signals(chosen.inputs)
        self._readers = {name: NamedInputs(each, setup.joints) for name, each in signals.items()}
        self.needs = tuple(dict.fromkeys(n for each in self._readers.values() for n in each.needs))
        self.needs_advice = "The network reads the signals that controller.inputs names."
        widths = {name: reader.size for name, reader in self._readers.items()}
        shape = self._model.prepare(widths, chosen.history)
        if math.prod(shape) != len(setup.joints):
            raise InputError(
                f"{self.path}: the output has the shape {list(shape)}, but the plant takes"
                f" {len(setup.joints)} torques: {', '.join(setup.joints)}."
            )
        self._ticks_per_call = self._decimation()
        self._ticks = 0
        self._windows: dict[str, Vector] = {}
        self._torque = np.zeros(len(setup.joints))

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        """The network's newest output."""
        if self._ticks % self._ticks_per_call == 0:
            for name, reader in self._readers.items():
                row = reader.read(time, reference, feedback)
                if not self._ticks:
                    self._windows[name] = np.tile(row, (self.settings.history, 1))
                window = self._windows[name]
                window[:-1] = window[1:]
                window[-1] = row
            self._torque = self.settings.scale_nm * self._model.run(self._windows).ravel()
        self._ticks += 1
        return self._torque.copy()

    def _decimation(self) -> int:
        control_hz = 1 / self.setup.period
        ticks = control_hz / (self.settings.rate_hz or control_hz)
        if abs(ticks - round(ticks)) > 1e-6 * ticks:
            raise InputError(
                f"controller.rate_hz is {self.settings.rate_hz:g}, but it must divide"
                f" rates.control_hz, which is {control_hz:g}."
            )
        return round(ticks)
