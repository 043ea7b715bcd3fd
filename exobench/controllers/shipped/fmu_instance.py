"""One instance of a co-simulation FMU, with the same few calls for FMI 2 and FMI 3."""

import math
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from ctypes import byref
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from exobench.controllers.shipped.loading import prepared
from exobench.errors import InputError

NUMBERS = ("Real", "Float", "Int", "UInt", "Boolean", "Enumeration")
"""How the names of the types that hold numbers begin."""
_DISCARD = 2
_complaints: deque[str] = deque(maxlen=3)
"""The last errors that an FMU logged. FMPy has one FMI 2 logger for the whole process."""


def read_description(path: Path) -> Any:
    """FMPy's model description of a co-simulation FMU. No code of the FMU runs."""
    try:
        import fmpy
    except ImportError as error:
        raise InputError('An FMU needs an extra: pip install "exobench[fmu]".') from error
    try:
        description = fmpy.read_model_description(path, validate=False)
    except Exception as error:  # FMPy raises plain Exception.
        raise InputError(f"{path} is not a readable FMU: {error}") from error
    if description.fmiVersion == "1.0" or description.coSimulation is None:
        raise InputError(
            f"{path} is not a co-simulation FMU of FMI 2 or 3. Export it again as such a one."
        )
    return description


def element_names(variable: Any) -> list[str]:
    """A scalar's name, or `name[1]`, `name[2]`, ... for an array of FMI 3, row by row."""
    if not variable.shape:
        return [variable.name]
    return [f"{variable.name}[{k + 1}]" for k in range(math.prod(variable.shape))]


class FmuInstance:
    """It runs from a folder of its own, so it shares no static variable with another."""

    def __init__(self, path: Path, description: Any) -> None:
        self._path = path
        self._fmi3 = description.fmiVersion != "2.0"
        self._running = False
        with ExitStack() as resources:
            scratch = TemporaryDirectory(prefix="exobench-", ignore_cleanup_errors=True)
            folder = Path(resources.enter_context(scratch))
            resources.callback(_forget_search_paths, folder)
            with self.explaining("could not be loaded"):
                self._fmu = self._load(description, folder)
                try:
                    if self._fmi3:
                        self._fmu.instantiate(loggingOn=True, logMessage=_log)
                    else:
                        self._fmu.instantiate(loggingOn=True, callbacks=_fmi2_callbacks())
                finally:
                    _forget_modules(folder)
            resources.callback(self._fmu.freeInstance)
            self._resources = resources.pop_all()

    @contextmanager
    def explaining(self, failure: str) -> Iterator[None]:
        """Turn an error of FMPy into one message, with what the FMU logged about it."""
        _complaints.clear()
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            self._running = False
            said = f" It says: {' '.join(_complaints)}" if _complaints else ""
            raise InputError(f"{self._path} {failure}: {str(error).rstrip('.')}.{said}") from error

    def set(self, variables: Sequence[Any], values: Sequence[Any]) -> None:
        """Write variables of one type. An array takes a value for each element."""
        kind = self._kind(variables[0])
        if kind.startswith(("Int", "UInt", "Boolean")):
            values = [round(value) for value in values]
        getattr(self._fmu, f"set{kind}")([each.valueReference for each in variables], values)

    def get(self, variables: Sequence[Any], size: int) -> list[float]:
        """Read variables of one type, which have `size` elements in all."""
        read = getattr(self._fmu, f"get{self._kind(variables[0])}")
        references = [each.valueReference for each in variables]
        values: list[float] = read(references, size) if self._fmi3 else read(references)
        return values

    @contextmanager
    def initialising(self, time: float) -> Iterator[None]:
        """FMI's initialisation mode, in which the first inputs are written."""
        if self._fmi3:
            self._fmu.enterInitializationMode(startTime=time)
        else:
            self._fmu.setupExperiment(startTime=time)
            self._fmu.enterInitializationMode()
        yield
        self._fmu.exitInitializationMode()
        self._running = True

    def step(self, time: float, period: float) -> None:
        """Advance by one period, with the inputs held."""
        result = self._fmu.doStep(time, period)
        if self._fmi3 and result[1]:
            raise RuntimeError("it asked to end the simulation")

    def close(self) -> None:
        """End the instance, unload its code and remove its folder."""
        with self._resources:
            if self._running:
                self._running = False
                with self.explaining("could not be ended"):
                    self._fmu.terminate()

    def _kind(self, variable: Any) -> str:
        if variable.type == "Enumeration":
            return "Int64" if self._fmi3 else "Integer"
        return str(variable.type)

    def _load(self, description: Any, folder: Path) -> Any:
        import fmpy
        from fmpy.fmi2 import FMU2Slave
        from fmpy.fmi3 import FMU3Slave

        fmpy.extract(self._path, folder)
        identifier = description.coSimulation.modelIdentifier
        here = fmpy.platform_tuple if self._fmi3 else fmpy.platform
        binaries = folder / "binaries"
        binary = binaries / here / (identifier + fmpy.sharedLibraryExtension)
        if binary not in binaries.glob("*/*"):
            others = sorted({each.parent.name for each in binaries.glob("*/*")} - {here})
            has = f", only for {', '.join(others)}" if others else ""
            raise InputError(
                f"{self._path} has no {binary.name} for {here}{has}. Export it for this platform."
                " If it holds its sources, `fmpy compile` adds the binary."
            )
        binary.write_bytes(prepared(binary.read_bytes(), f"The binary in {self._path}"))
        with chdir(Path.cwd()):  # FMPy leaves the working directory changed if loading fails.
            return (FMU3Slave if self._fmi3 else FMU2Slave)(
                guid=description.guid, unzipDirectory=str(folder), modelIdentifier=identifier
            )


def _log(*arguments: Any) -> None:
    """In both versions of FMI, the last arguments are status, category and message."""
    status, _, message = arguments[-3:]
    text = (message or b"").decode(errors="replace").strip()
    if status >= _DISCARD:
        _complaints.append(text)
    elif status:
        print(f"The FMU warns: {text}", file=sys.stderr)


@cache
def _fmi2_callbacks() -> Any:
    import fmpy
    from fmpy import fmi2

    callbacks = fmi2.fmi2CallbackFunctions(
        fmi2.fmi2CallbackLoggerTYPE(_log),
        fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc),
        fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free),
    )
    with suppress(Exception):  # This compiled part fills in a message's %s. Not all have it.
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(byref(callbacks))
    return callbacks


def _forget_modules(folder: Path) -> None:
    """An FMU that is written in Python imports into our interpreter. The next must start anew."""
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(folder)):
            del sys.modules[name]


def _forget_search_paths(folder: Path) -> None:
    _forget_modules(folder)
    sys.path[:] = [entry for entry in sys.path if not str(entry).startswith(str(folder))]
