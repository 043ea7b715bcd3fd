"""Telling the recordings in a folder of people from what lies beside them."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from exobench.errors import InputError
from exobench.files.text import read_text
from exobench.motion.sheet import Layout, Sheet
from exobench.settings import bag_file
from exobench.stress.workers.files import COMPANION_ENDINGS

_DOCUMENT_NAME = re.compile(
    r"(read[ _-]?me|index|licen[cs]es?|copying|notice|notes|changelog|citation|authors|manifest"
    r"|metadata|participants|subjects|docs?)([ _.-].*)?",
    re.IGNORECASE,
)
_DOCUMENT_ENDING = re.compile(
    r"\.(md|rst|pdf|html?|docx?|png|jpe?g|svg|gif|mp4|mov|avi|py|m|ipynb|toml|json|ya?ml|bib|cff)",
    re.IGNORECASE,
)
_LICENCES = re.compile("licen[cs]es?", re.IGNORECASE)
_SYSTEM_FILE = re.compile(r"(\.|~\$).*|thumbs\.db|desktop\.ini|__macosx|__pycache__", re.IGNORECASE)
_STUDY_MARKS = ("sweep.sqlite", "envelope.sqlite", "envelope.json")


@dataclass
class PeopleFolder:
    """A folder's files, by their paths within it."""

    candidates: dict[str, Path] = field(default_factory=dict)
    """The files that may be recordings."""
    passed_over: list[str] = field(default_factory=list)
    unlisted: dict[str, str] = field(default_factory=dict)
    """Folders that could not be opened, each with the cause."""


def list_folder(top: Path) -> PeopleFolder:
    """Search `top` to any depth, leaving out documents, companion files and our own output."""
    found = PeopleFolder()
    seen = set()

    def search(folder: Path) -> None:
        seen.add(folder.resolve())
        for path in sorted(folder.iterdir()):
            name = path.relative_to(top).as_posix()
            if _SYSTEM_FILE.fullmatch(path.name):
                continue
            if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir may raise)
                if _DOCUMENT_ENDING.fullmatch(path.suffix) or name.endswith(COMPANION_ENDINGS):
                    found.passed_over.append(name)
                else:
                    found.candidates[name] = path
                continue
            try:
                if folder == top and (path / "run.h5").is_file():
                    found.candidates[name] = path / "run.h5"
                elif (bag := bag_file(path)).name == "metadata.yaml":
                    found.candidates[name] = bag
                elif _LICENCES.fullmatch(path.name) or _is_output(path):
                    found.passed_over.append(f"{name}/")
                elif path.resolve() not in seen:
                    search(path)
            except OSError as error:
                found.unlisted[f"{name}/"] = f"{path} cannot be read: {error.strerror}."

    try:
        search(top)
    except OSError as error:
        raise InputError(f"{top} cannot be read: {error.strerror}.") from error
    return found


def is_document(file: str) -> bool:
    """Whether a file that is no recording need not have been one, by its name."""
    return bool(_DOCUMENT_NAME.fullmatch(Path(file).name))


def short_names(files: list[str]) -> dict[str, str]:
    """Each file's name without its ending, unless that would make two alike."""
    stems = {file: file.removesuffix(Path(file).suffix) for file in files}
    uses = Counter([*stems.values(), *(file for file in files if file != stems[file])])
    return {file: stem if uses[stem] == 1 else file for file, stem in stems.items()}


def read_index(top: Path, files: list[str]) -> dict[str, str] | None:
    """Whose recording each of `files` is, as far as index.csv says. None if there is none."""
    path = next((top / file for file in files if file.lower() == "index.csv"), None)
    if path is None:
        return None
    lines = read_text(path).split("\n")
    start = next((row for row, line in enumerate(lines) if "person" in line.lower()), 0)
    sheet = Sheet(path, lines, Layout(start, max(",;\t", key=lines[start].count)), numeric=False)
    if not {"file", "person"} <= set(sheet.names):
        raise InputError(f"{path} lacks the columns file and person.")
    owners = {
        file.strip().replace("\\", "/").removeprefix("./").lower(): person.strip()
        for file, person in zip(sheet.cells("file"), sheet.cells("person"), strict=True)
    }
    named = {
        file: owners.get(file.lower()) or owners.get(stem.lower())
        for file, stem in short_names(files).items()
    }
    return {file: person for file, person in named.items() if person}


def _is_output(folder: Path) -> bool:
    return any((folder / mark).exists() for mark in ("run.h5", *_STUDY_MARKS))
