"""A file that is changed step by step, and is whole at every instant."""

import io
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


class ShadowFile(io.RawIOBase):
    """A binary file of which there are two copies. No write ever reaches the one at `path`.

    Writes go to the hidden copy. `commit` renames it to `path`, which the system does in one step,
    and then repeats the writes on the copy that this displaced. So each byte is written twice.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._hidden, self._free = _hidden_names(path)
        _remove_hidden(path)  # A killed run leaves its copy.
        self._descriptor = os.open(self._hidden, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o666)
        self._position = 0
        self._size = 0
        self._writes: list[tuple[int, bytes]] = []
        self._published = False
        self._error: OSError | None = None

    @staticmethod
    def works_at(path: Path) -> bool:
        """Whether the file system can rename an open file, and give a file two names."""
        if sys.platform == "win32":
            return False
        first, second = _hidden_names(path)
        _remove_hidden(path)
        try:
            first.touch()
            os.link(first, second)
        except OSError:
            return False
        finally:
            _remove_hidden(path)
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = os.pread(self._descriptor, len(buffer), self._position).ljust(len(buffer), b"\0")
        buffer[:] = data
        self._position += len(data)
        return len(data)

    def write(self, data: Any) -> int:
        """It never fails, since HDF5 cannot recover from that. `commit` raises the error."""
        kept = bytes(data)
        self._writes.append((self._position, kept))
        try:
            self._write_at(self._position, kept)
        except OSError as error:
            self._error = self._error or error
        self._position += len(kept)
        self._size = max(self._size, self._position)
        return len(kept)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        return self._size

    def commit(self, *, last: bool = False) -> None:
        """Make all that was written appear at `path`. After an OSError, nothing more appears."""
        if self._error:
            raise self._error
        try:
            os.ftruncate(self._descriptor, self._size)
            self._publish()
            if not last:
                self._catch_up()
        except OSError as error:
            self._error = error
            raise
        self._writes.clear()

    def close(self) -> None:
        """Remove the hidden copy, and with it whatever was not committed."""
        if not self.closed:
            super().close()
            os.close(self._descriptor)
            _remove_hidden(self._path)

    def _publish(self) -> None:
        _lock(self._descriptor, held=False)
        if self._published:
            os.link(self._path, self._free)
            self._hidden.replace(self._path)
        else:
            os.link(self._hidden, self._path)  # Unlike a rename, it spares another writer's file.
            self._hidden.unlink()
        self._published = True
        self._hidden, self._free = self._free, self._hidden

    def _catch_up(self) -> None:
        """A copy that someone still reads is left to them, and a new one is made."""
        if self._hidden.exists():
            self._open_hidden()
            if _lock(self._descriptor, held=True):
                for position, data in self._writes:
                    self._write_at(position, data)
                return
            self._hidden.unlink()
        shutil.copyfile(self._path, self._hidden)
        self._open_hidden()

    def _open_hidden(self) -> None:
        earlier = self._descriptor
        self._descriptor = os.open(self._hidden, os.O_RDWR)
        os.close(earlier)

    def _write_at(self, position: int, data: bytes) -> None:
        done = 0
        while done < len(data):
            done += os.pwrite(self._descriptor, data[done:], position + done)


def _hidden_names(path: Path) -> tuple[Path, Path]:
    return path.with_name(f".{path.name}.a"), path.with_name(f".{path.name}.b")


def _remove_hidden(path: Path) -> None:
    for name in _hidden_names(path):
        with suppress(OSError):
            name.unlink()


def _lock(descriptor: int, *, held: bool) -> bool:
    """Take or release the lock that HDF5's readers use. False if a reader has it."""
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)
    except OSError as error:  # Some network file systems have no locks.
        return not isinstance(error, BlockingIOError)
    return True
