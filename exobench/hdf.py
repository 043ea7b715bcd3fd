"""Opening an HDF5 file that came from someone else."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from exobench.errors import InputError
from exobench.limits import check_size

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
_MOST_OBJECTS = 10_000
_UNFLUSHED_BYTES = 2**24
"""What a kill can leave declared but not written."""
_BEST_COMPRESSION = 1100
"""Deflate's, on a constant."""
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


def _datasets(path: Path, file: h5py.File) -> Iterator[tuple[str, h5py.Dataset]]:
    """Each link is looked at before it is followed."""
    pending = [("", file)]
    for place, item in pending:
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
