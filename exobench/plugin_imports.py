"""Running a plug-in's file so that it imports the modules beside it, and no other folder's.

Those siblings keep their plain names, which pickled models and the user's own script rely on. So
only one folder's are in `sys.modules` at a time, and each import by a plug-in, also one inside a
method, first brings its own folder's back.
"""

import builtins
import hashlib
import importlib
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_LOCK = threading.RLock()


def import_file(path: Path) -> ModuleType:
    """Run a file once, and again after it or a sibling was edited, as in a live notebook."""
    with _LOCK:
        folder = _FOLDERS.get(path.parent)
        if folder is None or folder.edited():
            folder = _FOLDERS[path.parent] = _Folder(path.parent)
            importlib.invalidate_caches()
        return folder.plugin(path)


def forget_plugins() -> None:
    """Have plug-ins and their siblings imported afresh, so that no global outlives a run."""
    with _LOCK:
        _FINDER.switch(None)
        _FOLDERS.clear()


class _Folder:
    """The plug-ins of one folder, and the siblings that they share."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._search_path = [str(path)]
        """The folder, and what its plug-ins have added to sys.path."""
        self._lent: list[str] = []
        """Those entries that are on sys.path only for this folder's sake."""
        self._sources: dict[Path, bytes] = {}
        self._plugins: dict[Path, ModuleType] = {}
        self._siblings: dict[str, ModuleType] = {}
        self._importing = False
        self._path_before: list[str] = []
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=lambda name: getattr(importlib, name)
        )

    def edited(self) -> bool:
        try:
            return any(path.read_bytes() != source for path, source in self._sources.items())
        except OSError:
            return True

    def plugin(self, path: Path) -> ModuleType:
        with self._in_use(""):
            if path not in self._plugins:
                digest = hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()
                module = ModuleType(f"exobench_plugin_{digest[:16]}")
                module.__file__ = str(path)
                sys.modules[module.__name__] = module
                self.execute(module, path)
                self._plugins[path] = module
        return self._plugins[path]

    def execute(self, module: ModuleType, path: Path) -> None:
        """From the source: cached bytecode misses an edit within the same second."""
        source = self._sources[path] = path.read_bytes()
        vars(module)["__builtins__"] = self._builtins
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))

    def enter(self) -> None:
        self._lent = [entry for entry in self._search_path if entry not in sys.path]
        sys.path += self._lent
        for name, module in self._siblings.items():
            sys.modules.setdefault(name, module)

    def leave(self) -> None:
        sys.path[:] = [entry for entry in sys.path if entry not in self._lent]
        for name, module in self._siblings.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]

    def find_spec(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        """The spec of a sibling, or of a module in a sibling package. None for any other."""
        if path is not None:
            parent = name.rpartition(".")[0]
            ours = parent in self._siblings and self._siblings[parent] is sys.modules.get(parent)
            spec = PathFinder.find_spec(name, path) if ours else None
        elif (spec := self._sibling(name)) and not self._importing:
            usual = PathFinder.find_spec(name)  # Anyone else gets what sys.path gives first.
            spec = spec if usual and usual.origin == spec.origin else None
        if spec and (spec.origin is None or isinstance(spec.loader, SourceFileLoader)):
            spec.loader = _Loader(self, self._siblings, spec)
            if spec.submodule_search_locations is not None:
                spec.submodule_search_locations = list(spec.submodule_search_locations)
        return spec

    def _sibling(self, name: str) -> ModuleSpec | None:
        """An installed package keeps its name: a file control.py may import python-control."""
        if not name or name in sys.stdlib_module_names or name == "exobench":
            return None
        spec = PathFinder.find_spec(name, self._search_path)
        if spec is None or PathFinder.find_spec(name, list(filter(_holds_packages, sys.path))):
            return None
        if spec.origin is None and (usual := PathFinder.find_spec(name)) and usual.origin:
            return None  # A directory without __init__.py gives way to any real module.
        return spec

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Any = (),
        level: int = 0,
    ) -> ModuleType:
        with self._in_use(globals["__name__"] if level else name):
            module = builtins.__import__(name, globals, locals, fromlist, level)
        return self._importlib if module is importlib else module

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        with self._in_use(package if package and name.startswith(".") else name):
            return importlib.import_module(name, package)

    @contextmanager
    def _in_use(self, name: str) -> Iterator[None]:
        """While a plug-in imports `name`."""
        with _LOCK:
            _FINDER.switch(self)
            outer = self._importing
            if outer:
                self._adopt_entries()
            self._path_before = list(sys.path)
            self._importing = True
            namesakes = self._displace(name.partition(".")[0])
            try:
                yield
            finally:
                self._adopt_entries()
                self._importing = outer
                if namesakes:
                    _take_out(name.partition(".")[0])
                    sys.modules.update(namesakes)

    def _adopt_entries(self) -> None:
        """A plug-in may put a folder of its project, such as lib, on sys.path."""
        for entry in [each for each in sys.path if each not in self._path_before]:
            near = Path(entry).resolve().is_relative_to(self._path.parent)
            if near and not _holds_packages(entry) and entry not in self._search_path:
                self._search_path.insert(0, entry)
                self._lent.append(entry)

    def _displace(self, name: str) -> dict[str, ModuleType]:
        """Set aside a sibling's namesake that the user's own script has imported from elsewhere."""
        present = sys.modules.get(name)
        if present is None or present is self._siblings.get(name):
            return {}
        spec = self._sibling(name)
        file = getattr(present, "__file__", None)
        if not (spec and spec.origin and file) or Path(file).resolve() == Path(spec.origin):
            return {}
        namesakes = _take_out(name)
        for each, module in self._siblings.items():
            if each.partition(".")[0] == name:
                sys.modules[each] = module
        return namesakes


class _Loader(SourceFileLoader):
    """Runs a sibling with its folder's imports, and lists it among the folder's `siblings`."""

    def __init__(self, folder: _Folder, siblings: dict[str, ModuleType], spec: ModuleSpec) -> None:
        super().__init__(spec.name, spec.origin or "")
        self._folder = folder
        self._siblings = siblings

    def exec_module(self, module: ModuleType) -> None:
        self._siblings[self.name] = module
        try:
            if self.path:
                self._folder.execute(module, Path(self.path))
        except BaseException:
            del self._siblings[self.name]
            raise


class _Finder:
    """On sys.meta_path, it speaks for the folder that imported last."""

    def __init__(self) -> None:
        self._folder: _Folder | None = None

    def switch(self, folder: _Folder | None) -> None:
        if folder is self._folder:
            return
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        if self._folder:
            self._folder.leave()
        self._folder = folder
        if folder:
            folder.enter()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return self._folder.find_spec(name, path) if self._folder else None


def _holds_packages(entry: str) -> bool:
    return "site-packages" in str(entry) or "dist-packages" in str(entry)


def _take_out(package: str) -> dict[str, ModuleType]:
    names = [name for name in list(sys.modules) if name.partition(".")[0] == package]
    return {name: sys.modules.pop(name) for name in names}


_FOLDERS: dict[Path, _Folder] = {}
_FINDER = _Finder()
