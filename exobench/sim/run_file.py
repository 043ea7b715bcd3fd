"""Writing run.h5 as the run goes. docs/files.md gives the format."""

import json
import re
import shutil
import signal
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

import h5py
import numpy as np
from numpy.typing import NDArray

from exobench.files.output import drafting, writing
from exobench.files.shadow_file import ShadowFile
from exobench.signals import Datasets

FORMAT_VERSION = 1
_CHUNK_BYTES = 2**15
_TEXT_BYTES = 200
_SCRATCH_BLOCKS = 16
# Otherwise h5py makes the type anew at each write.
_NUMBERS = {np.dtype(np.float64): h5py.h5t.NATIVE_DOUBLE}


def text_column(texts: Sequence[str]) -> NDArray[Any]:
    """Texts as a column of fixed length. A longer one is cut."""
    cut = [text.encode()[:_TEXT_BYTES].decode(errors="ignore").encode() for text in texts]
    return np.array(cut, dtype=h5py.string_dtype("utf-8", _TEXT_BYTES))


class Sink(Protocol):
    """A RunFile, or what passes rows on to one."""

    def append(self, table: Datasets) -> None: ...

    def name_columns(self, dataset: str, joints: Sequence[str]) -> None:
        """Record which joint each column of a dataset holds."""

    def close(self, status: str, message: str) -> None: ...


class RunFile:
    """A run.h5 that any reader opens after a kill, with every block that was appended before it.

    A `scratch` file is written in place, many blocks at a time, and is of no use until closed.
    """

    def __init__(
        self,
        path: Path,
        joints: Sequence[str],
        scenario: dict[str, Any],
        fitted: dict[str, Any],
        *,
        scratch: bool = False,
    ) -> None:
        self._path = path
        self._scratch = scratch
        with _writing(path):
            self._shadow = None if scratch or not ShadowFile.works_at(path) else ShadowFile(path)
            # No chunk cache, which would grow with the run. "x" spares another writer's file.
            self._file = h5py.File(self._shadow or path, "x", rdcc_nbytes=0)
        # HDF5 would close a forgotten file after Python has ended, and crash in its callbacks.
        self._release = weakref.finalize(self, self._file.close)
        self._file.attrs.update(
            format_version=FORMAT_VERSION,
            exobench_version=version("exobench"),
            name=scenario["name"],
            joints=list(joints),
            scenario=json.dumps(scenario),
            fitted=json.dumps(fitted),
            status="incomplete",
            message="",
        )
        self._datasets: dict[str, tuple[h5py.h5d.DatasetID, int]] = {}
        self._held: dict[str, list[NDArray[Any]]] = {}

    def append(self, table: Datasets) -> None:
        with _writing(self._path):
            for name, (rows, unit) in table.items():
                if name not in self._datasets:
                    self._create(name, rows, unit)
                if len(rows) and self._scratch and rows.dtype.kind != "S":
                    self._hold(name, rows)
                elif len(rows):
                    self._extend(name, rows)
            if "time" in table and len(table["time"][0]):
                self._commit()

    def name_columns(self, dataset: str, joints: Sequence[str]) -> None:
        """This completes the file's layout, so from now on a kill leaves a run."""
        with _writing(self._path):
            self._file[dataset].attrs["joints"] = list(joints)
            self._commit()

    def close(self, status: str, message: str) -> None:
        with _writing(self._path), self._shadow or nullcontext():
            try:
                for name, blocks in self._held.items():
                    self._extend(name, np.concatenate(blocks))
                self._file.attrs.update(status=status, message=message)
            finally:
                self._release()
            if self._shadow:
                self._shadow.commit(last=True)

    def _commit(self) -> None:
        if not self._scratch:
            self._file.flush()
        if self._shadow:
            self._shadow.commit()

    def _hold(self, name: str, rows: NDArray[Any]) -> None:
        """A write costs about the same for one block as for many."""
        blocks = self._held.setdefault(name, [])
        blocks.append(rows.copy())
        if len(blocks) == _SCRATCH_BLOCKS:
            self._extend(name, np.concatenate(self._held.pop(name)))

    def _extend(self, name: str, rows: NDArray[Any]) -> None:
        """The low-level calls take a fifth of the time of Dataset.resize and slicing."""
        dataset, length = self._datasets[name]
        dataset.set_extent((length + len(rows), *rows.shape[1:]))
        space = dataset.get_space()
        space.select_hyperslab((length, 0)[: rows.ndim], rows.shape)
        given = h5py.h5s.create_simple(rows.shape)
        dataset.write(given, space, np.ascontiguousarray(rows), _NUMBERS.get(rows.dtype))
        self._datasets[name] = dataset, length + len(rows)

    def _create(self, name: str, rows: NDArray[Any], unit: str) -> None:
        columns = rows.shape[1:]
        chunk = _CHUNK_BYTES // (rows.itemsize * int(np.prod(columns)))
        dataset = self._file.create_dataset(
            name, (0, *columns), rows.dtype, maxshape=(None, *columns), chunks=(chunk, *columns)
        )
        dataset.attrs["unit"] = unit
        self._datasets[name] = dataset.id, 0


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """h5py raises RuntimeError where a flush or a close meets a full disk."""
    with writing(path):
        try:
            yield
        except RuntimeError as error:
            if found := re.search(r"errno = (\d+)", str(error)):
                raise OSError(int(found[1]), str(error)) from error
            raise


@contextmanager
def amending(path: Path, fitted: Mapping[str, Any]) -> Iterator[h5py.File]:
    """A closed run, to add to. `fitted` joins its attribute of that name.

    A copy is changed, since a kill during a write could cost the whole file.
    """
    with drafting(path) as draft, _writing(path):
        shutil.copyfile(path, draft)
        with h5py.File(draft, "r+") as file:
            file.attrs["fitted"] = json.dumps(json.loads(file.attrs["fitted"]) | dict(fitted))
            yield file


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until a block is written whole."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if caught:
        signal.raise_signal(signal.SIGINT)
