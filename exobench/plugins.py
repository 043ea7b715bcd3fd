"""Finding a predictor or controller by name, and blaming the right line when one fails."""

import re
import traceback
from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from exobench.errors import InputError, suggestion
from exobench.plugin_imports import import_file
from exobench.settings import Settings

PLUGIN_FAILURES = (Exception, SystemExit)
_SHIPPED = re.compile(r"(\.(?:so|dll|dylib|fmu|onnx))(?:\.\d+)*$", re.IGNORECASE)
_SOURCES = (".c", ".cpp", ".slx", ".mo", ".pt", ".pth", ".keras")


def shipped_ending(name: str) -> str:
    """The ending of a shared library, an FMU or a network, such as ".so" for libpid.so.1.

    It is empty for any other name.
    """
    found = _SHIPPED.search(name)
    return found[1].lower() if found else ""


class Catalogue:
    """The classes of one kind: built in, installed by entry point, or named as `file.py:Class`.

    `by_ending` names the class that runs each other kind of file, such as ".fmu".
    """

    def __init__(
        self,
        kind: str,
        base: type,
        built_in: Mapping[str, str],
        by_ending: Mapping[str, str] | None = None,
    ) -> None:
        self.kind = kind
        self._base = base
        self._by_ending = by_ending or {}
        self._group = f"exobench.{kind}s"
        self.built_in = {
            name: EntryPoint(name, target, self._group) for name, target in built_in.items()
        }

    def entries(self) -> dict[str, EntryPoint]:
        """Those that are built in or installed, by name."""
        found = dict(self.built_in)
        for entry in entry_points(group=self._group):
            found.setdefault(entry.name, entry)
        return found

    def find(self, name: str, table: str = "") -> Any:
        """The class of this name. `table` is where the scenario has it, if not under its kind."""
        key = f"{table or self.kind}.name"
        file, colon, class_name = name.rpartition(":")
        if ending := shipped_ending(name):
            found = self._for_shipped_file(Path(name), ending, key)
        elif colon:
            found = self._from_file(Path(file), class_name, key)
        elif name.endswith(".py"):
            raise InputError(f"{key} is {name}. Add the class: {name}:MyClass.")
        elif name.endswith(_SOURCES) and self._by_ending:
            raise InputError(
                f"{key} is {name}, which must first be built or exported, as a file that ends in"
                f" {' or '.join(self._by_ending)}. See docs/plugins.md."
            )
        else:
            found = self._from_entry_point(name, key)
        if not (isinstance(found, type) and issubclass(found, self._base)):
            raise InputError(f"{name} is not a subclass of exobench.{self._base.__name__}.")
        settings = getattr(found, "Settings", None)
        if not (isinstance(settings, type) and issubclass(settings, Settings)):
            raise InputError(f"{name}: its Settings is not a subclass of exobench.Settings.")
        return found

    def _for_shipped_file(self, path: Path, ending: str, key: str) -> Any:
        """A class that is bound to the file. Nothing is loaded until an instance is made."""
        if ending not in self._by_ending:
            raise InputError(f"{key} is {path}, but a {self.kind} cannot be a {ending} file.")
        if not path.is_file():
            raise InputError(f"{key}: there is no file {path}.")
        runner = EntryPoint(ending, self._by_ending[ending], self._group).load()
        return type(runner)(path.name, (runner,), {"path": path.absolute()})

    def _from_entry_point(self, name: str, key: str) -> Any:
        # Looking for entry points reads every installed package, so it is not done needlessly.
        entries = self.built_in if name in self.built_in else self.entries()
        if name not in entries:
            raise InputError(
                f"{key} is {name!r}, which is unknown. {suggestion(name, entries)}"
                " Name your own as file.py:Class."
            )
        try:
            return entries[name].load()
        except PLUGIN_FAILURES as error:
            raise blame(f"Loading the {self.kind} {name}", error) from error

    def _from_file(self, path: Path, class_name: str, key: str) -> Any:
        if not path.is_file():
            raise InputError(f"{key}: there is no file {path}.")
        try:
            module = import_file(path.resolve())
        except PLUGIN_FAILURES as error:
            raise blame(f"Loading {path}", error) from error
        classes = {
            name: value
            for name, value in vars(module).items()
            if isinstance(value, type) and value.__module__ == module.__name__
        }
        if not hasattr(module, class_name):
            raise InputError(f"{path} has no class {class_name}. {suggestion(class_name, classes)}")
        return getattr(module, class_name)


def blame(action: str, error: BaseException) -> InputError:
    """One message for an error in a plug-in, with the last line of the plug-in's own file."""
    if isinstance(error, InputError):
        return InputError(str(error))
    package = Path(__file__).parent
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(package)
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return InputError(f"{action} failed{place}: {type(error).__name__}: {error}")
