"""Writing the user's files without losing any."""

import filecmp
import hashlib
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import TextIO

from exobench.errors import InputError
from exobench.files.text import printable

OwnTest = Callable[[Path], bool]
"""Tells whether a file is our own earlier output, which may be replaced."""

_HEAD_BYTES = 2**21
"""An MP4 file has its mark behind the index of its frames."""
_SIGNATURE = "user.exobench.sha256"


def check_writable(file: Path, overwrite: bool, suffix: str = ".toml") -> None:
    """Refuse a file that cannot or must not be written, before any work is spent on it."""
    if file.suffix.lower() != suffix:
        raise InputError(f"The result is a {suffix} file, so {file} must end in {suffix}.")
    existed = file.exists()
    if existed and not overwrite:
        raise InputError(f"{file} already exists. Choose another --out, or add --overwrite.")
    if existed and not file.is_file():
        raise InputError(f"Cannot write {file}: it is a directory, a pipe or a device.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.open("a").close()
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from error
    if not existed:
        file.unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write, as on a full disk, into a message that names `path`."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot write {path}: {cause}.") from error


@contextmanager
def drafting(path: Path, is_own: OwnTest | None = None) -> Iterator[Path]:
    """Where to write `path`, so that an error or a kill leaves the old file or the new one.

    An old file that fails `is_own` is kept as NAME.bak. Without that test, any is replaced.
    """
    with writing(path):
        target = Path(os.path.realpath(path))  # A link stays a link.
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a directory, a pipe or a device.")
        draft = target.with_name(f".{target.stem[:50]}.{os.getpid()}.part{target.suffix[:10]}")
        try:
            yield draft
            if is_own and _would_be_lost(target, draft) and not is_own(target):
                _back_up(target)
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def replacing(path: Path, is_own: OwnTest | None = None) -> Iterator[TextIO]:
    """`drafting`, for text."""
    with (
        drafting(path, is_own) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file


def write_text(path: Path, text: str, is_own: OwnTest | None = None) -> None:
    """Write a text file whole or not at all. `is_own` is as for `drafting`."""
    with replacing(path, is_own) as file:
        file.write(text)


@contextmanager
def replacing_table(path: Path) -> Iterator[TextIO]:
    """`replacing`, for a table, which has no room for a mark that it is ours.

    Its checksum is kept as an extended attribute. So a table that was edited since, or whose file
    system has no such attributes, is kept as a backup.
    """
    with drafting(path, _is_signed) as draft:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        with suppress(OSError, AttributeError):
            os.setxattr(draft, _SIGNATURE, _checksum(draft))


def marked_with(mark: bytes) -> OwnTest:
    """The test for a kind of output that has `mark` near its start."""

    def is_own(path: Path) -> bool:
        with path.open("rb") as file:
            return mark in file.read(_HEAD_BYTES)

    return is_own


def _is_signed(path: Path) -> bool:
    try:
        return os.getxattr(path, _SIGNATURE) == _checksum(path)
    except (OSError, AttributeError):
        return False


def _checksum(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest().encode()


def _would_be_lost(old: Path, new: Path) -> bool:
    return old.exists() and old.stat().st_size > 0 and not filecmp.cmp(old, new, shallow=False)


def _back_up(path: Path) -> None:
    endings = chain([".bak"], (f".bak{number}" for number in count(2)))
    names = (path.with_name(path.name + ending) for ending in endings)
    backup = next(name for name in names if not os.path.lexists(name))
    path.rename(backup)
    note = f"{path} was not written by exobench, or was edited since. It is kept as {backup.name}."
    logging.getLogger("exobench").warning(printable(note))
