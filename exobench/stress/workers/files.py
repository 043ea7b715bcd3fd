"""The files that a scenario depends on, and carrying them to another machine."""

import ast
import hashlib
import os
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from exobench.files.bag import bag_parts
from exobench.motion.reading.moments import COMPANIONS
from exobench.plants.urdf_file import read_tree
from exobench.scenarios.schema import Scenario

COMPANION_ENDINGS = (".events.csv", ".segments.csv", *COMPANIONS)


def scenario_files(scenario: Scenario) -> list[Path]:
    """Every file that a key names, with meshes, companion files and plug-ins' own modules."""
    return sorted(map(Path, Snapshot().files(scenario)))


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, by which a study that resumes knows that it is the same."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def companions(recording: Path) -> list[Path]:
    """Where the events, segments and moments of a recording are, if it has any."""
    return [recording.with_suffix(ending) for ending in COMPANION_ENDINGS]


class Snapshot:
    """Reads each file once, so that editing or removing it meanwhile changes no later run."""

    def __init__(self) -> None:
        self._groups: dict[str, dict[str, bytes]] = {}

    def files(self, scenario: Scenario) -> dict[str, bytes]:
        """The content of each of `scenario_files`, by its path."""
        table = scenario.to_dict()
        del table["name"]
        plugins = [choice.name.rpartition(":")[0] for choice in scenario.choices().values()]
        found: dict[str, bytes] = {}
        for text in (*_texts(table), *plugins):
            # Loading has made every InputFile absolute.
            if text not in self._groups and Path(text).is_absolute() and _is_file(text):
                paths = {Path(text), *bag_parts(Path(text))}
                if text in plugins:
                    _add_with_imports(Path(text), Path(text).parent, paths)
                elif text.endswith(".onnx") and _is_file(f"{text}.data"):
                    paths.add(Path(f"{text}.data"))  # PyTorch saves the weights there.
                elif Path(text) == scenario.plant.urdf:
                    paths |= read_tree(Path(text), scenario.plant.xacro_args).files
                elif Path(text) == scenario.human.file:
                    paths |= {path for path in companions(Path(text)) if _is_file(str(path))}
                self._groups[text] = {str(path): path.read_bytes() for path in sorted(paths)}
            found |= self._groups.get(text, {})
        return found


def unpack(files: Mapping[str, bytes], root: Path) -> dict[str, str]:
    """Make the files readable here. Returns the new path of each, unless all are in place.

    A copy is also used where a file has been edited since it was read.
    """
    if all(_is_file(path) and Path(path).read_bytes() == data for path, data in files.items()):
        return {}
    digest = hashlib.sha256()
    for path, data in files.items():
        digest.update(os.fsencode(path) + hashlib.sha256(data).digest())
    moved = {}
    for path, data in files.items():
        parts = path.replace("\\", "/").replace(":", "").split("/")
        copy = root.joinpath(digest.hexdigest()[:16], *parts)
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(data)
        moved[path] = str(copy)
    return moved


def relocate(value: Any, moved: Mapping[str, str]) -> Any:
    """A scenario's table, with the paths of its files and plug-ins replaced."""
    if isinstance(value, dict):
        return {key: relocate(each, moved) for key, each in value.items()}
    if isinstance(value, list):
        return [relocate(each, moved) for each in value]
    if not isinstance(value, str):
        return value
    file, _, class_name = value.rpartition(":")
    return f"{moved[file]}:{class_name}" if file in moved else moved.get(value, value)


def _is_file(text: str) -> bool:
    return os.path.isfile(text)  # noqa: PTH113 (Path.is_file raises on a name that is too long)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


def _add_with_imports(file: Path, folder: Path, files: set[Path]) -> None:
    files.add(file)
    for name in _imports(file.read_bytes()):
        package = folder / name
        # An installed package may happen to sit beside the plug-in, as exobench does in a clone.
        modules = [] if name == "exobench" else [folder / f"{name}.py", *package.rglob("*.py")]
        for module in modules:
            if module.is_file() and module not in files:
                _add_with_imports(module, folder, files)


@lru_cache(maxsize=64)
def _imports(source: bytes) -> frozenset[str]:
    """The top-level names that a module imports."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return frozenset()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module and not n.level]
    return frozenset(name.partition(".")[0] for name in names)
