"""Expanding a xacro file. Its expressions may ask for any time and memory, so a process does."""

import json
import subprocess
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from exobench.errors import InputError

_PATIENCE_S = 120
"""For a machine under load. The process has a far lower limit on its own time."""


class Expansion(NamedTuple):
    """A xacro file as a URDF."""

    text: str
    files: dict[Path, int]
    """Each file that was read, with the time of its last change."""


_EXPANDED: dict[tuple[Path, str], Expansion] = {}


def expand(path: Path, arguments: Mapping[str, str]) -> Expansion:
    """The result is kept until one of its files changes, since each run of a study asks for it."""
    key = path, json.dumps(arguments, sort_keys=True)
    known = _EXPANDED.get(key)
    if not known or any(_changed_at(file) != at for file, at in known.files.items()):
        _EXPANDED[key] = _expand(*key)
    return _EXPANDED[key]


def _expand(path: Path, arguments: str) -> Expansion:
    if find_spec("xacro") is None:
        raise InputError('it is xacro, which needs an extra: pip install "exobench[ros]"')
    command = [sys.executable, "-P", "-m", "exobench.plants.xacro_process", str(path), arguments]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_PATIENCE_S, check=False)
        answer = json.loads(done.stdout)
    except (subprocess.TimeoutExpired, ValueError):
        raise InputError(
            "expanding it takes too much time or memory. Look for a macro that calls itself."
        ) from None
    if "error" in answer:
        raise InputError(answer["error"])
    files = {path, *map(Path, answer["files"])}
    return Expansion(answer["text"], {file: _changed_at(file) for file in files})


def _changed_at(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else -1
