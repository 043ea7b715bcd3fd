"""sweep.json: what a folder's results rest on, and whether a new sweep may add to them."""

from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from exobench.files.text import read_text
from exobench.stress.store import FolderTakenError, InputFiles
from exobench.stress.sweep.grid import Grid
from exobench.stress.table import label


class Manifest(BaseModel):
    """The content of sweep.json."""

    format_version: Literal[1, 2]
    """Covers the whole folder. Version 2 adds people, and figures of the whole run."""
    exobench_version: str
    """That began the sweep."""
    vary: dict[str, list[Any]]
    first_seed: int
    seeds: int
    files: dict[str, str]
    """The SHA-256 of each plug-in, recording and other input, by path."""
    people: list[str] = []

    @classmethod
    def of(cls, grid: Grid, inputs: InputFiles) -> "Manifest":
        """The manifest of a sweep that is about to begin."""
        return cls(
            format_version=2,
            exobench_version=version("exobench"),
            vary=grid.axes,
            first_seed=grid.seeds.start,
            seeds=len(grid.seeds),
            files=inputs.digests,
            people=[name for name in grid.people if name is not None],
        )

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        """Raises FolderTakenError for a file that is not a manifest which this release knows."""
        try:
            return cls.model_validate_json(read_text(path))
        except ValidationError as error:
            problem = error.errors()[0]
            if (problem["loc"], problem["type"]) == (("format_version",), "literal_error"):
                raise FolderTakenError(
                    f"{path} has format_version {problem['input']}, but this release reads up to 2."
                    " Upgrade exobench, or choose another --out."
                ) from error
            raise FolderTakenError(
                f"{path} is damaged, or is not a sweep's. Choose another --out."
            ) from error

    def conflict(self, new: "Manifest") -> str | None:
        """Why `new` cannot go on from this sweep. It may add values, seeds and people."""
        if new.people and not self.people:
            return "it was run without --people"
        if gone := [name for name in self.people if name not in new.people]:
            return f"it has the person {gone[0]}, who would be dropped"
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
