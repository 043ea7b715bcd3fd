"""A trained network in an ONNX file, fed with windows of past inputs."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exobench.errors import InputError, suggestion
from exobench.signals import Vector

InputNames = tuple[str, ...] | dict[str, tuple[str, ...]]
"""The signals of a network's only input, or those of each input by its name."""
_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}


class OnnxModel:
    """Runs on one thread of the CPU, so that one seed gives one result.

    `table` is the scenario's table, for messages. `states` maps each recurrent input to the output
    that feeds it at the next call. Call `signals`, then `prepare`, and then `run`.
    """

    def __init__(
        self, path: Path, table: str, output: str | None, states: Mapping[str, str] | None = None
    ) -> None:
        self._path = path
        self._table = table
        self._session = _open(path)
        self._inputs = {each.name: each for each in self._session.get_inputs()}
        self._states = dict(states or {})
        outputs = [each.name for each in self._session.get_outputs()]
        for state, source in self._states.items():
            self._require(state, "input", list(self._inputs), "states")
            self._require(source, "output", outputs, "states")
        free = [name for name in outputs if name not in self._states.values()]
        if output is None and len(free) != 1:
            raise InputError(
                f"{path} has the outputs {', '.join(outputs)}. Choose one as {table}.output."
            )
        self._wanted = [free[0] if output is None else output, *self._states.values()]
        self._require(self._wanted[0], "output", outputs, "output")
        self._layouts: dict[str, tuple[tuple[int, ...], bool]] = {}
        self._memory: dict[str, NDArray[Any]] = {}

    @property
    def input_names(self) -> list[str]:
        """Those of its inputs that are no recurrent state."""
        return [name for name in self._inputs if name not in self._states]

    def signals(self, names: InputNames) -> dict[str, tuple[str, ...]]:
        """The signals of each input. One that `names` leaves out takes the signal of its name."""
        inputs = self.input_names
        if not isinstance(names, dict):
            if len(inputs) != 1:
                raise InputError(
                    f"{self._path} has the inputs {', '.join(inputs)}. Give each its own list in"
                    f" the table [{self._table}.inputs]."
                )
            return {inputs[0]: names}
        for name in names:
            self._require(name, "input", inputs, "inputs")
        return {name: names.get(name, (name,)) for name in inputs}

    def prepare(self, widths: Mapping[str, int], history: int) -> tuple[int, ...]:
        """Check that windows of these widths fit the inputs. Returns the output's shape."""
        for name, each in self._inputs.items():
            if each.type not in _TYPES:
                raise InputError(f"{self._path}: the input {name} is a {each.type}, not floats.")
        self._layouts = {name: self._layout(name, history, size) for name, size in widths.items()}
        start = {}
        for name in self._states:
            state = self._inputs[name]
            shape = [size if isinstance(size, int) else 1 for size in state.shape]
            start[name] = np.zeros(shape, _TYPES[state.type])
        self._memory = dict(start)
        trial = self.run({name: np.zeros((history, size)) for name, size in widths.items()})
        self._memory = start
        return trial.shape

    def run(self, windows: Mapping[str, Vector]) -> Vector:
        """The output for windows of shape (history, signals), with the oldest row first."""
        feed = dict(self._memory)
        for name, window in windows.items():
            shape, transposed = self._layouts[name]
            values = (window.T if transposed else window).reshape(shape)
            feed[name] = np.ascontiguousarray(values, _TYPES[self._inputs[name].type])
        try:
            output, *states = self._session.run(self._wanted, feed)
            self._memory = dict(zip(self._states, states, strict=True))
            return np.asarray(output, float)
        except Exception as error:  # ONNX Runtime's errors have no base class of their own.
            shapes = ", ".join(f"{name} of shape {list(feed[name].shape)}" for name in feed)
            raise InputError(f"{self._path} fails on {shapes}: {_cause(error)}") from error

    def _layout(self, name: str, history: int, width: int) -> tuple[tuple[int, ...], bool]:
        """The shape to give the input, and whether time is its last axis."""
        declared = self._inputs[name].shape
        flat = ((history * width,), False)
        stacked = [((history, width), False), ((history, 1, width), False)]
        usual = [flat, *stacked] if len(declared) < 3 else [*stacked, flat]
        for core, transposed in (*usual, ((width, history), True), ((), False)):
            shape = (1,) * (len(declared) - len(core)) + core
            if math.prod(shape) == history * width and _matches(shape, declared):
                return shape, transposed
        sizes = ", ".join(str(size or "any") for size in declared)
        raise InputError(
            f"{self._path}: the input {name} has the shape [{sizes}], but {self._table}.inputs"
            f" gives it {width} values, and {self._table}.history is {history}. That fits"
            f" [{history * width}], [{history}, {width}] or [{width}, {history}]."
        )

    def _require(self, name: str, kind: str, known: Sequence[str], key: str) -> None:
        if name not in known:
            raise InputError(
                f"{self._table}.{key}: {self._path} has no {kind} {name}. {suggestion(name, known)}"
            )


def _matches(shape: Sequence[int], declared: Sequence[Any]) -> bool:
    """A size that the file leaves open is a name or None."""
    return len(shape) == len(declared) and all(
        size == fixed or not isinstance(fixed, int)
        for size, fixed in zip(shape, declared, strict=True)
    )


def _open(path: Path) -> Any:
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError('A network needs an extra: pip install "exobench[onnx]".') from error
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    options.log_severity_level = 4  # Errors are raised, and need not be printed as well.
    try:
        return onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
    except Exception as error:
        raise InputError(f"{path} is not a usable ONNX network: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    return re.sub(r"^\[ONNXRuntimeError\] : \d+ : \w+ : ", "", " ".join(str(error).split()))
