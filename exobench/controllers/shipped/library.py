"""A controller in a shared library. The structures here mirror those of exobench.h."""

import ctypes
import math
from collections.abc import Mapping
from contextlib import ExitStack
from ctypes import POINTER, Structure, byref, c_char_p, c_double, c_int, c_size_t, c_void_p
from itertools import count, takewhile
from pathlib import Path
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from exobench.controllers.base import FEEDBACK_FIELDS, REFERENCE, Controller, ControllerSetup
from exobench.controllers.shipped.inputs import JOINT_VECTORS
from exobench.controllers.shipped.loading import private_library
from exobench.errors import InputError, suggestion
from exobench.settings import Settings
from exobench.signals import PRESSURES, Feedback, Forecast, Vector

_VERSION = 1
_ABSENT = math.nan
_ARRAYS = (*JOINT_VECTORS, "pressure", "channels")


class _Parameter(Structure):
    _fields_ = (("name", c_char_p), ("value", c_double))


class _Description(Structure):
    _fields_ = (
        ("version", c_int),
        ("parameters", POINTER(_Parameter)),
        ("needs", POINTER(c_char_p)),
        ("logged", POINTER(c_char_p)),
    )


class _Setup(Structure):
    _fields_ = (
        ("joint_count", c_size_t),
        ("joints", POINTER(c_char_p)),
        ("period", c_double),
        ("parameters", POINTER(c_double)),
    )


class _Inputs(Structure):
    _fields_ = (
        ("time", c_double),
        ("feedback_time", c_double),
        *((name, c_void_p) for name in _ARRAYS),
    )


class LibrarySettings(Settings):
    """The keys of a controller in a shared library."""

    parameters: dict[str, float] = Field(default_factory=dict)
    """Values for the parameters that the library describes."""


class LibraryController(Controller):
    """Calls the functions of exobench.h in the library at `path`."""

    Settings = LibrarySettings
    path: ClassVar[Path]

    def __init__(self, setup: ControllerSetup, settings: LibrarySettings | None = None) -> None:
        super().__init__(setup, settings)
        with ExitStack() as resources:
            library = resources.enter_context(private_library(self.path))
            description = self._description(library)
            create = self._function(library, "exobench_create", c_char_p)
            destroy = self._function(library, "exobench_destroy", None)
            self._step = self._function(library, "exobench_step", c_char_p)
            self.needs = _names(description.needs) if description.needs else Controller.needs
            self._logged_names = _names(description.logged)
            state = c_void_p()
            if failure := create(byref(self._native_setup(description)), byref(state)):
                raise InputError(f"{self.path}: exobench_create failed: {_text(failure)}")
            resources.callback(destroy, state)
            self._allocate(state)
            self._resources = resources.pop_all()

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        """Copy the inputs to the library's arrays, and call exobench_step."""
        self._inputs.time = time
        self._inputs.feedback_time = feedback.time
        arrays = self._arrays
        arrays.reference_angle[...] = reference.angle
        arrays.reference_velocity[...] = reference.velocity
        arrays.reference_acceleration[...] = reference.acceleration
        arrays.reference_spread[...] = _ABSENT if reference.spread is None else reference.spread
        arrays.angle[...] = feedback.angle
        arrays.velocity[...] = feedback.velocity
        straps = feedback.strap_torque
        arrays.strap_torque[...] = _ABSENT if straps is None else straps
        drives = feedback.drive_torque
        arrays.drive_torque[...] = _ABSENT if drives is None else drives
        if feedback.pressure is not None:
            arrays.pressure[...] = feedback.pressure
        if self._channels:
            arrays.channels[...] = [feedback.channels[name] for name in self._channels]
        self._outputs.fill(_ABSENT)  # A value that it forgets to write must not look plausible.
        if failure := self._step(*self._arguments):
            raise InputError(f"At {time:.3f} s {self.path} stopped the run: {_text(failure)}")
        return self._torque.copy()

    def indicators(self) -> Mapping[str, float]:
        """The logged values that the last step wrote."""
        written = {}
        for index, name in enumerate(self._logged_names):
            if not math.isnan(value := self._logged.item(index)):
                written[name] = value
        return written

    def close(self) -> None:
        """Call exobench_destroy, and unload the library."""
        self._step = None  # Its code is about to go.
        self._resources.close()

    def _function(self, library: ctypes.CDLL, name: str, result: Any) -> Any:
        try:
            function = getattr(library, name)
        except AttributeError:
            raise InputError(
                f"{self.path} has no function {name}. Define it as exobench.h declares it, and"
                " include that header. `exobench header` prints where it is."
            ) from None
        function.restype = result
        return function

    def _description(self, library: ctypes.CDLL) -> _Description:
        pointer = self._function(library, "exobench_describe", POINTER(_Description))()
        if not pointer:
            raise InputError(f"{self.path}: exobench_describe returned NULL.")
        description: _Description = pointer.contents
        if description.version != _VERSION:
            raise InputError(
                f"{self.path} was built with version {description.version} of exobench.h, but this"
                f" release knows version {_VERSION}. Build it with the header that"
                " `exobench header` names, or upgrade exobench."
            )
        return description

    def _native_setup(self, description: _Description) -> _Setup:
        listed = (description.parameters[k] for k in count()) if description.parameters else ()
        known = [(_text(each.name), each.value) for each in takewhile(lambda p: p.name, listed)]
        given = self.settings.parameters
        for name in given.keys() - dict(known):
            raise InputError(
                f"controller.parameters.{name} is not a parameter of {self.path}."
                f" {suggestion(name, dict(known))}"
            )
        values = [given.get(name, default) for name, default in known]
        joints = [joint.encode() for joint in self.setup.joints]
        return _Setup(
            len(joints),
            (c_char_p * len(joints))(*joints),
            self.setup.period,
            (c_double * len(values))(*values),
        )

    def _allocate(self, state: c_void_p) -> None:
        """Make the arrays and the arguments of exobench_step once, since a tick is short."""
        joints = len(self.setup.joints)
        self._channels = [n for n in self.needs if n not in (REFERENCE, *FEEDBACK_FIELDS)]
        sizes = [joints] * len(JOINT_VECTORS) + [len(PRESSURES), len(self._channels)]
        arrays = {name: np.full(size, _ABSENT) for name, size in zip(_ARRAYS, sizes, strict=True)}
        self._arrays = SimpleNamespace(**arrays)
        self._inputs = _Inputs(**{name: array.ctypes.data for name, array in arrays.items()})
        self._outputs = np.full(joints + len(self._logged_names), _ABSENT)
        self._torque = self._outputs[:joints]
        self._logged = self._outputs[joints:]
        outputs = (c_void_p(array.ctypes.data) for array in (self._torque, self._logged))
        self._arguments = (state, byref(self._inputs), *outputs)


def _names(pointer: Any) -> tuple[str, ...]:
    """A list of C strings that ends in NULL."""
    listed = (pointer[k] for k in count()) if pointer else ()
    return tuple(map(_text, takewhile(bool, listed)))


def _text(raw: bytes) -> str:
    return raw.decode(errors="replace")
