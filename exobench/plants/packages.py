"""Finding the files that a robot's description names, with no ROS installed."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

_WORKSPACE_LEVELS = 4
"""How far above a file its neighbouring packages are looked for."""
_MOST_NEIGHBOURS = 200


def find_package(name: str, start: Path) -> Path | None:
    """The folder of a ROS package, in the workspace of the file `start` or in the environment's."""
    named = [folder for folder in _candidates(name, start) if _package_name(folder) == name]
    # A repository often has the name of the package that lies inside it.
    return next(filter(_has_manifest, named), named[0] if named else None)


def locate(written: str, start: Path) -> Path | None:
    """The file that a URL or path in the file `start` stands for, if it is there."""
    name = re.sub("^file://", "", written.strip().replace("\\", "/"))
    if name.startswith(("package://", "model://")):
        package, _, tail = name.split("/", 2)[-1].partition("/")
        # A package that was downloaded alone may have any name, and no package.xml.
        places = [folder / each for folder in start.parents for each in (f"{package}/{tail}", tail)]
        if (found := find_package(package, start)) and _has_manifest(found):
            places.insert(0, found / tail)
        elif found:
            places.append(found / tail)
    elif re.match("/|[A-Za-z]:/", name):
        # A worker keeps its copies of the URDF and the meshes under one folder, by their paths.
        places = [folder / name.replace(":", "").lstrip("/") for folder in start.parents]
        places.append(Path(name))
    else:
        places = [folder / name for folder in start.parents[:2]]
    spellings = (os.path.normpath(text) for each in places for text in (each, unquote(str(each))))
    return next(map(Path, filter(os.path.isfile, spellings)), None)


def manifests(files: set[Path]) -> set[Path]:
    """The package.xml above each file. A copy of the files needs them, to find its packages."""
    above = {folder / "package.xml" for file in files for folder in file.parents}
    return set(filter(os.path.isfile, above))


def _candidates(name: str, start: Path) -> Iterator[Path]:
    """The nearest come first."""
    for level, folder in enumerate(start.parents):
        yield folder
        yield folder / name
        if level < _WORKSPACE_LEVELS:
            for neighbour in _folders_in(folder):
                yield from [neighbour] if _has_manifest(neighbour) else [neighbour / name]
    for variable, inside in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        for root in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            yield Path(root)
            yield Path(root, inside, name)


def _folders_in(folder: Path) -> list[Path]:
    with suppress(OSError):
        if len(inside := sorted(folder.iterdir())) <= _MOST_NEIGHBOURS:
            return list(filter(os.path.isdir, inside))
    return []


def _has_manifest(folder: Path) -> bool:
    return os.path.isfile(folder / "package.xml")  # noqa: PTH113 (Path.is_file may raise)


def _package_name(folder: Path) -> str | None:
    """As its package.xml says, or else the folder's own."""
    with suppress(OSError):
        if _has_manifest(folder):
            with (folder / "package.xml").open(encoding="utf-8", errors="replace") as file:
                if found := re.search(r"<name>\s*(\S+?)\s*</name>", file.read(2**16)):
                    return found[1]
        if folder.is_dir():
            return folder.name
    return None
