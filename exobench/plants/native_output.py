"""Keeping what C libraries print away from the user's output."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def redirected(descriptor: int, target: int) -> Iterator[None]:
    """Send all that is written to one file descriptor to another, from C as from Python."""
    _flush()
    saved = os.dup(descriptor)
    os.dup2(target, descriptor)
    try:
        yield
    finally:
        _flush()
        os.dup2(saved, descriptor)
        os.close(saved)


@contextmanager
def silenced() -> Iterator[None]:
    """Drop standard output and standard error."""
    with (
        open(os.devnull, "wb") as nowhere,  # noqa: PTH123
        redirected(1, nowhere.fileno()),
        redirected(2, nowhere.fileno()),
    ):
        yield


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
