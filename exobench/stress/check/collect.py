"""Finding the scenarios that a gate is to run, and copying out the standard suite."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from exobench.errors import InputError, suggestion
from exobench.scenarios.load import BUNDLED

STANDARD = "standard"
_SUITE = Path(__file__).parents[1] / "suite"
_FOREIGN = {"run.h5", "pyvenv.cfg"}
"""These mark a run's output and a virtual environment, whose TOML files are no tests."""


def collect(source: str | Path) -> dict[str, Path]:
    """The scenario files in a folder, a file or a bundled name, by the name to show for each."""
    path = Path(source)
    if path.is_dir():
        if found := {file.as_posix(): file for file in sorted(_scenarios_in(path))}:
            return found
        raise InputError(f"{source} holds no scenario (*.toml), so there is nothing to check.")
    if str(source) in BUNDLED:
        return {str(source): BUNDLED[str(source)]}
    if path.exists():
        return {path.as_posix(): path}
    suite = {f"{STANDARD}:{file.stem}": file for file in sorted(_SUITE.glob("*.toml"))}
    if source == STANDARD:
        return suite
    if source in suite:
        return {str(source): suite[str(source)]}
    names = suite if str(source).startswith(f"{STANDARD}:") else [STANDARD, *BUNDLED]
    raise InputError(
        f"{source} is no folder, file or bundled name. {suggestion(str(source), names)}"
    )


def copy_standard(folder: str | Path) -> list[Path]:
    """Write the standard suite into `folder`, to edit. It never replaces a file."""
    copies = {file: Path(folder, file.name) for file in sorted(_SUITE.glob("*.toml"))}
    if taken := [copy for copy in copies.values() if copy.exists()]:
        raise InputError(f"{taken[0]} already exists. Choose another folder.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        return [shutil.copyfile(file, copy) for file, copy in copies.items()]
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error


def _scenarios_in(top: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.")

    seen = set()
    for folder, below, files in os.walk(top, onerror=refuse, followlinks=True):
        real = Path(folder).resolve()
        if real in seen or _FOREIGN.intersection(files):
            below.clear()
            continue
        seen.add(real)
        below[:] = sorted(name for name in below if not name.startswith("."))
        for name in files:
            if name.lower().endswith(".toml") and name[0] != "." and name != "pyproject.toml":
                yield Path(folder, name)
