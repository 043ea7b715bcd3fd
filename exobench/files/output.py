"""Writing the user's files without losing any."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from exobench.errors import InputError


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
def drafting(path: Path) -> Iterator[Path]:
    """Where to write `path`, so that an error or a kill leaves the old file or the new one."""
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """`drafting`, for text."""
    with (
        drafting(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file
