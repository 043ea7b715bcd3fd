"""Opening an HDF5 file that came from someone else."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from exobench.errors import InputError
from exobench.files.limits import check_size

DAMAGE = (
    OSError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
)
"""What h5py, or code that trusts the types of what it read, raises on a damaged file."""
_LARGEST_BYTES = 2**44
_HEAP = b"GCOL\x01"
_HEADER_BYTES = 16
_SCANNED_BYTES = 2**18
_MOST_OBJECTS = 10_000
_UNFLUSHED_BYTES = 2**24
"""What a kill can leave declared but not written."""
_BEST_COMPRESSION = 1100
"""Deflate's, on a constant."""
# A string with a damaged type passes for a sequence, and reading that crashes HDF5.
_TYPES = {h5py.h5t.INTEGER, h5py.h5t.FLOAT, h5py.h5t.ENUM, h5py.h5t.STRING}
# HDF5 looks for any other filter among the shared libraries on the machine, and loads them.
_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}


@contextmanager
def open_hdf(path: Path, largest: int = _LARGEST_BYTES) -> Iterator[h5py.File]:
    """Open a file to read, if it holds all of its data itself, and at most `largest` bytes.

    The caller turns DAMAGE into a message.
    """
    check_size(path, largest)
    with h5py.File(path, "r", rdcc_nbytes=0) as file:
        size = path.stat().st_size
        _check_heaps(path, size, file.id.get_create_plist().get_sizes()[1])
        for name, dataset in _datasets(path, file):
            layout = dataset.id.get_create_plist()
            if layout.get_external_count() or dataset.is_virtual:
                raise InputError(f"{path} keeps {name} in another file, which is not read.")
            filters = {layout.get_filter(index)[0] for index in range(layout.get_nfilters())}
            if filters - _FILTERS:
                raise InputError(
                    f"{path} packs {name} with a filter other than gzip."
                    " Unpack it with: h5repack -f NONE OLD NEW"
                )
            room = size * (_BEST_COMPRESSION if filters else 1) + _UNFLUSHED_BYTES
            for shape in (dataset.shape or (), dataset.chunks or ()):
                claimed = dataset.dtype.itemsize
                for length in shape:
                    claimed *= max(length, 1)
                if claimed > min(room, largest):
                    raise InputError(
                        f"{path} is damaged: {name} claims the shape {shape}, which is more than"
                        f" a file of {size} bytes may hold."
                    )
        yield file


def _check_heaps(path: Path, size: int, length_bytes: int) -> None:
    """HDF5 never returns from a heap of strings in which an object has no length."""
    with path.open("rb") as file:

        def header(at: int) -> tuple[int, int]:
            """An object's number and length. The heap's own header has its length there too."""
            file.seek(at)
            data = file.read(8 + length_bytes)
            return int.from_bytes(data[:2], "little"), int.from_bytes(data[8:], "little")

        for offset in range(0, size, _SCANNED_BYTES):
            file.seek(offset)
            for found in re.finditer(_HEAP, file.read(_SCANNED_BYTES + len(_HEAP) - 1)):
                start = offset + found.start()
                at = start + _HEADER_BYTES
                end = start + header(start)[1]
                while at + _HEADER_BYTES <= end <= size:
                    number, length = header(at)
                    # Number 0 is the free space. Other objects are padded to eight bytes.
                    at += _HEADER_BYTES + -(-length // 8) * 8 if number else length
                    if at > end or not (number or length):
                        raise InputError(f"{path} is damaged: its text cannot be read.")


def _datasets(path: Path, file: h5py.File) -> Iterator[tuple[str, h5py.Dataset]]:
    """Each link is looked at before it is followed."""
    pending = [("", file)]
    for place, item in pending:
        stored = [item.attrs.get_id(name) for name in item.attrs]
        stored += [item.id] if isinstance(item, h5py.Dataset) else []
        if any(each.get_type().get_class() not in _TYPES for each in stored):
            raise InputError(f"{path} is damaged: {place or '/'} holds neither numbers nor text.")
        if isinstance(item, h5py.Dataset):
            yield place, item
        elif isinstance(item, h5py.Group):
            for name in item:
                if not isinstance(item.get(name, getlink=True), h5py.HardLink):
                    raise InputError(
                        f"{path} has a link in place of {place}/{name}, which is not followed."
                    )
                if len(pending) > _MOST_OBJECTS or place.count("/") > 20:
                    raise InputError(
                        f"{path} has more than {_MOST_OBJECTS} parts, or its groups form a loop."
                    )
                pending.append((f"{place}/{name}", item[name]))
