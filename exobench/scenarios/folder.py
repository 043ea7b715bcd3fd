"""Choosing a run's folder without losing an earlier run, and keeping other runs out of it."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from exobench.errors import InputError

BASELINE = "baseline"
"""The folder, within a run's, of the run that it is compared with."""
_OUTPUTS = ("run.h5", "plant.urdf", "scenario.toml", "report.html", "compare.html")
RECORDING = "recording"
"""The folder, within a bench run's, of what a replay needs."""
_HELD: ContextVar[ExitStack | None] = ContextVar("held", default=None)


@contextmanager
def holding_folders() -> Iterator[None]:
    """A block, or a decorator, in which each run's folder stays held after the run has ended.

    Measure the run and write its pages inside it. Blocks may nest: the outermost lets go.
    """
    with ExitStack() as held:
        if _HELD.get() is None:
            held.callback(_HELD.reset, _HELD.set(held))
        yield


def hold_folder(out: Path | None, name: str, resources: ExitStack) -> Path:
    """Make a run's folder, and keep other runs out until `resources` or `holding_folders` ends."""
    folder = out or claim_folder(None, name, overwrite=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (_HELD.get() or resources).enter_context(_locked(folder))
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    return folder


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system's lock on the directory itself, which leaves no file and ends with the process."""
    if sys.platform == "win32":  # It has no such lock, but refuses to delete an open run.h5.
        yield
        return
    import fcntl

    with ExitStack() as lock:
        descriptor = os.open(folder, os.O_RDONLY)
        lock.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder} is in use by another run. Wait for it to end, or choose another --out."
            ) from None
        except OSError:
            pass  # Some network file systems cannot lock a directory. One run there still works.
        else:
            # Closing is not enough: a process that a plug-in forked shares the lock.
            lock.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
        yield


def claim_folder(out: Path | None, name: str, overwrite: bool, needed: Path | None = None) -> Path:
    """`out`, or the first free one of runs/NAME, runs/NAME-2, ... `needed` is never replaced."""
    try:
        if out is None:
            return _fresh(re.sub(r"[^\w-]+", "_", name))
        earlier = [out / output for output in _OUTPUTS if (out / output).exists()]
        # A scenario.toml with no run beside it is the user's own file, never ours to replace.
        if earlier and not (out / "run.h5").exists():
            raise InputError(f"{earlier[0]} is in the way of the run's own. Choose another --out.")
        if any(path.resolve() == needed for path in earlier):
            raise InputError(
                f"This run reads {needed}, and would replace it. Choose another --out."
            )
        if earlier and not overwrite:
            raise InputError(
                f"{out} already holds a run. Choose another --out, or add --overwrite."
            )
        if earlier and (out / BASELINE / "run.h5").exists():
            with _locked(out / BASELINE):
                for output in _OUTPUTS:  # The earlier run's baseline would pass for this one's.
                    (out / BASELINE / output).unlink(missing_ok=True)
        for path in earlier:
            path.unlink()
        if earlier and (out / RECORDING / "bench.json").exists():
            shutil.rmtree(out / RECORDING)  # A replay of it would pass for this run.
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {out or 'runs'}: {error.strerror}.") from error
    return out


def _fresh(stem: str) -> Path:
    Path("runs").mkdir(exist_ok=True)
    numbers = count(2)
    folder = Path("runs", stem)
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = Path("runs", f"{stem}-{next(numbers)}")
        else:
            return folder
