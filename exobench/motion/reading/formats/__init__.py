"""Telling a file's format by its contents, whatever its name ends in."""

from pathlib import Path

from exobench.errors import InputError
from exobench.files.bag import is_bag
from exobench.files.limits import check_size
from exobench.files.text import read_text
from exobench.motion.reading.contents import Contents
from exobench.motion.reading.formats import bag, binary, run, text
from exobench.motion.reading.settings import ReadSettings
from exobench.settings import bag_file


def file_of(path: str | Path) -> Path:
    """A run's folder stands for its run.h5, and a bag's for its main file."""
    return inside if (inside := Path(path, "run.h5")).is_file() else bag_file(Path(path))


def open_file(path: Path, settings: ReadSettings) -> Contents:
    """Read a file with the reader of its format, which is told mainly by its contents."""
    if is_bag(path):
        return bag.read(path, settings)
    check_size(path)
    try:
        with path.open("rb") as file:
            head = file.read(8)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    suffix = path.suffix.lower()
    if head.startswith(b"\x93NUMPY") or (head.startswith(b"PK") and suffix == ".npz"):
        return binary.read_arrays(path, "NumPy")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return binary.read_workbook(path, settings)
    if suffix == ".mat" or head.startswith((b"MATLAB 5", b"MATLAB 7")):
        return binary.read_arrays(path, "MATLAB")
    if head.startswith(b"\x89HDF"):
        return run.read(path)
    if suffix == ".c3d" or (head[1:2] == b"P" and head[0] < 9):
        return binary.read_c3d(path)
    return text.read(path, read_text(path))
