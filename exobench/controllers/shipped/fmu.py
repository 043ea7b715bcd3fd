"""A controller in an FMU, as Simulink and Modelica tools export it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from exobench.controllers.base import Controller, ControllerSetup
from exobench.controllers.shipped.fmu_instance import (
    NUMBERS,
    FmuInstance,
    element_names,
    read_description,
)
from exobench.controllers.shipped.inputs import JOINT_VECTORS, NamedInputs, split_name
from exobench.controllers.shipped.units import size_in_si, units_of
from exobench.errors import InputError, suggestion
from exobench.settings import Settings
from exobench.signals import JOINTS, Feedback, Forecast, Vector


class FmuVariable(Settings):
    """Which variable of an FMU holds a signal. A plain text stands for its name."""

    name: str | None = None
    """Its name in the FMU. Default: the signal's."""
    unit: str | None = None
    """Its unit in the FMU, such as "deg". Default: the one that the FMU declares, or else SI."""
    sign: Literal[1, -1] = 1
    """−1 if the FMU counts extension as positive."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


class FmuSettings(Settings):
    """The keys of a controller in an FMU."""

    variables: dict[str, FmuVariable] = Field(default_factory=dict)
    """By signal, such as angle_knee_r or torque_knee_r: those that do not match by name."""
    parameters: dict[str, bool | float | str | tuple[float, ...]] = Field(default_factory=dict)
    """Values for its parameters, and for inputs that stay constant, in the FMU's own units."""

    @field_validator("parameters", mode="before")
    @classmethod
    def _with_dotted_names(cls, table: Any) -> Any:
        """TOML reads a name such as pid.k as a table in a table."""
        return dict(_dotted(table)) if isinstance(table, dict) else table


class FmuController(Controller):
    """At each tick it writes the inputs, steps the FMU at `path` by a period and reads the torques.

    The FMU's clock starts at the first tick, and stands still at ticks that lack an input.
    """

    Settings = FmuSettings
    path: ClassVar[Path]

    def __init__(self, setup: ControllerSetup, settings: FmuSettings | None = None) -> None:
        super().__init__(setup, settings)
        description = read_description(self.path)
        self._check_period(description.coSimulation.fixedInternalStepSize)
        variables = description.modelVariables
        constants = self._constants(variables)
        free = [each for each in variables if each.name not in self.settings.parameters]
        self._inputs = _Elements(free, "input")
        self._outputs = _Elements(variables, "output")
        self._match_torques()
        self._match_inputs()
        self._start: float | None = None
        self._steps = 0
        self._values: list[float] = []
        self._fmu = FmuInstance(self.path, description)
        try:
            for variable, values in constants:
                with self._fmu.explaining(f"refused controller.parameters.{variable.name}"):
                    self._fmu.set([variable], values)
        except InputError:
            self._fmu.close()
            raise

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        """The outputs after one step with these inputs."""
        inputs = (self._reader.read(time, reference, feedback) / self._input_sizes).tolist()
        period = self.setup.period
        with self._fmu.explaining(f"failed at {time:.3f} s"):
            if self._start is None:
                self._start = time
                with self._fmu.initialising(time):
                    self._inputs.write(self._fmu, inputs)
            self._inputs.write(self._fmu, inputs)
            self._fmu.step(self._start + self._steps * period, period)
            self._values = self._outputs.read(self._fmu)
        self._steps += 1
        return np.array([self._values[index] * size for index, size in self._torques])

    def indicators(self) -> Mapping[str, float]:
        """Its other outputs, in its own units."""
        return {name: self._values[index] for name, index in self._logged.items() if self._values}

    def close(self) -> None:
        """End the FMU, and unload it."""
        self._fmu.close()

    def _check_period(self, fixed: float | str | None) -> None:
        steps = self.setup.period / float(fixed) if fixed and float(fixed) else 1.0
        if abs(steps - round(steps)) > 1e-6 * steps:
            raise InputError(
                f"{self.path} has a fixed step of {self.setup.period / steps * 1000:g} ms, and the"
                f" control period of {self.setup.period * 1000:g} ms is no multiple of it."
                f" Set rates.control_hz = {steps / self.setup.period:g}."
            )

    def _constants(self, variables: Sequence[Any]) -> list[tuple[Any, tuple[Any, ...]]]:
        settable = {v.name: v for v in variables if v.causality in ("parameter", "input")}
        constants = []
        for name, value in self.settings.parameters.items():
            key = f"controller.parameters.{name}"
            if name not in settable:
                hint = suggestion(name, settable)
                raise InputError(f"{key} is not a parameter of {self.path}. {hint}")
            variable = settable[name]
            values = value if isinstance(value, tuple) else (value,)
            size = len(element_names(variable))
            if len(values) != size or not all(_fits(each, variable.type) for each in values):
                raise InputError(f"{key} is {value!r}, but the FMU takes {size} {variable.type}.")
            constants.append((variable, values))
        return constants

    def _match_torques(self) -> None:
        names = self._outputs.names
        self._torques: list[tuple[int, float]] = []
        for joint in self.setup.joints:
            signal = f"torque_{joint}"
            name = self._name_of(signal)
            if name not in names:
                raise InputError(
                    f"{self.path} has no output {name}, for the torque at {joint}. Name its output"
                    f' as controller.variables.{signal} = "NAME". {suggestion(name, names)}'
                )
            size = self._size(signal, self._outputs.units[name])
            self._torques.append((names.index(name), size))
        taken = dict(self._torques)
        self._logged = {_identifier(name): k for k, name in enumerate(names) if k not in taken}

    def _match_inputs(self) -> None:
        names = self._inputs.names
        signals: dict[str, str] = {}
        for signal in self.settings.variables:
            if signal.removeprefix("torque_") in JOINTS and signal not in JOINTS:
                continue
            name = self._name_of(signal)
            key = f"controller.variables.{signal}"
            if name not in names:
                hint = suggestion(name, names)
                raise InputError(f"{key}: {self.path} has no input {name}. {hint}")
            if name in signals:
                raise InputError(f"{key}: the input {name} already takes {signals[name]}.")
            signals[name] = signal
        sizes = []
        for name in names:
            signal = signals.get(name, name)
            if not signal.isidentifier() or signal in (*JOINT_VECTORS, "pressure"):
                raise InputError(
                    f"{self.path} has the input {name}, which matches no single signal. Say what it"
                    f' takes, as in controller.variables.angle_{self.setup.joints[0]} = "{name}".'
                )
            if name not in signals and self._name_of(signal) != name:
                raise InputError(f"{self.path}: controller.variables leaves its input {name} out.")
            sizes.append(self._size(signal, self._inputs.units[name]))
        self._reader = NamedInputs([signals.get(name, name) for name in names], self.setup.joints)
        self._input_sizes = np.array(sizes)
        self.needs = self._reader.needs
        if any(not split_name(name)[1] for name in names if name not in signals):
            self.needs_advice = (
                "If that is the FMU's own name for a signal, say so in [controller.variables]."
                " To keep an input constant, give it a value in [controller.parameters]."
            )

    def _name_of(self, signal: str) -> str:
        return self.settings.variables.get(signal, FmuVariable()).name or signal

    def _size(self, signal: str, declared: str) -> float:
        """What 1 in the FMU is in SI, with its sign."""
        entry = self.settings.variables.get(signal, FmuVariable())
        unit = declared if entry.unit is None else entry.unit
        size = size_in_si(unit, signal)
        if size is None:
            raise InputError(
                f"{self.path}: {self._name_of(signal)} is in {unit!r}, which is no known unit of"
                f" {signal}. Set controller.variables.{signal}.unit to one of"
                f' {", ".join(units_of(signal))}, or to "1" for no conversion.'
            )
        return entry.sign * size


class _Elements:
    """The numbers of one causality as one row. FMI reads and writes each type by its own call."""

    def __init__(self, variables: Sequence[Any], causality: str) -> None:
        by_type: dict[str, list[Any]] = {}
        for variable in variables:
            if variable.causality == causality and variable.type.startswith(NUMBERS):
                by_type.setdefault(variable.type, []).append(variable)
        self.units: dict[str, str] = {}
        self._groups = []
        for group in by_type.values():
            first = len(self.units)
            for variable in group:
                unit = variable.unit or getattr(variable.declaredType, "unit", None) or ""
                self.units |= dict.fromkeys(element_names(variable), unit)
            self._groups.append((group, first, len(self.units)))
        self.names = list(self.units)

    def write(self, fmu: FmuInstance, values: list[float]) -> None:
        for group, first, end in self._groups:
            fmu.set(group, values[first:end])

    def read(self, fmu: FmuInstance) -> list[float]:
        return [x for group, first, end in self._groups for x in fmu.get(group, end - first)]


def _fits(value: Any, kind: str) -> bool:
    if isinstance(value, str):
        return kind == "String"
    return kind.startswith(("Real", "Float")) or (kind.startswith(NUMBERS) and value == int(value))


def _identifier(name: str) -> str:
    word = re.sub(r"\W+", "_", name).strip("_")
    return word if word.isidentifier() else f"output_{word}"


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
