"""sweep.json: what a folder's results rest on, and whether a new sweep may add to them."""

from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from exobench.errors import InputError
from exobench.files.text import read_text
from exobench.stress.digests import file_digest
from exobench.stress.sweep.grid import Grid, label


class Manifest(BaseModel):
    format_version: Literal[1]
    """Covers the whole folder."""
    exobench_version: str
    vary: dict[str, list[Any]]
    first_seed: int
    seeds: int
    files: dict[str, str]
    """The SHA-256 of each plug-in, recording and other input, by path."""

    @classmethod
    def of(cls, grid: Grid, inputs: "Inputs") -> "Manifest":
        return cls(
            format_version=1,
            exobench_version=version("exobench"),
            vary=grid.axes,
            first_seed=grid.seeds.start,
            seeds=len(grid.seeds),
            files={str(path): digest for path, digest in inputs.digests.items()},
        )

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        try:
            return cls.model_validate_json(read_text(path))
        except ValidationError as error:
            problem = error.errors()[0]
            if (problem["loc"], problem["type"]) == (("format_version",), "literal_error"):
                raise InputError(
                    f"{path} has format_version {problem['input']}, but this release reads 1."
                    " Upgrade exobench, or choose another --out."
                ) from error
            raise InputError(
                f"{path} is damaged, or is not a sweep's. Choose another --out."
            ) from error

    def conflict(self, new: "Manifest") -> str | None:
        """Why `new` cannot go on from this sweep. It may add values and seeds, but drop none."""
        if new.exobench_version != self.exobench_version:
            return f"it was run by exobench {self.exobench_version}, not {new.exobench_version}"
        if set(new.vary) != set(self.vary):
            return f"it varies {', '.join(self.vary) or 'no key'}"
        for key, values in self.vary.items():
            if dropped := [label(value) for value in values if value not in new.vary[key]]:
                return f"it has {key} = {', '.join(dropped)}, which would be dropped"
        if new.seeds < self.seeds:
            return f"it has {self.seeds} seeds, and some would be dropped"
        for path, digest in self.files.items():
            if path not in new.files:
                return f"it used {path}, which this one does not"
            if new.files[path] != digest:
                return f"{path} has changed since"
        return None


class Inputs:
    """The files that the runs read, and their content when the sweep began."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._stamps = {path: _stamp(path) for path in sorted(set(paths))}
        self.digests = {path: file_digest(path) for path in self._stamps}

    def check_unchanged(self) -> None:
        for path, stamp in self._stamps.items():
            if (now := _stamp(path)) != stamp and (
                not now or file_digest(path) != self.digests[path]
            ):
                raise InputError(
                    f"{path} changed while the sweep ran. The runs from before are kept:"
                    " restore the file to resume, or choose another --out."
                )
            self._stamps[path] = now


def _stamp(path: Path) -> tuple[int, int] | None:
    if not path.is_file():
        return None
    status = path.stat()
    return status.st_mtime_ns, status.st_size
