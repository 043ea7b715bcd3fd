"""What all commands share: their options, and how they print results and errors."""

import json
import os
import sys
import tomllib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from exobench.cli.terminal import say
from exobench.errors import DeviceError, InputError, WorkerError
from exobench.plants.native_output import redirected

ScenarioName = Annotated[str, typer.Argument(help="A bundled name, such as walk, or a TOML file.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key. May be repeated."),
]
ReadOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="human.read.KEY=VALUE", help="Override a guess about the recording."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
RunFolder = Annotated[
    Path | None, typer.Option(help="The run's folder. Default: a new one under runs.")
]
OverwriteRun = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run in --out.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace --out.")]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
Workers = Annotated[int | None, typer.Option(help="Local processes. Default: one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Timeout = Annotated[
    float | None,
    typer.Option(
        "--timeout-s",
        help="Give up a run after this long. Default: when it makes no progress for 120 s.",
    ),
]

_reserved: TextIO | None = None


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """The values of `--set KEY=VALUE`."""
    changes = {}
    for text in assignments or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f"--set {text}: write KEY=VALUE, as in --set network.sensor.loss=0.1.")
        changes[key] = typed_value(value)
    return changes


def typed_value(text: str) -> Any:
    """A TOML value, or else plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


@contextmanager
def guarded(debug: bool, kept: str = "") -> Iterator[None]:
    """Keep PyBullet's and plug-ins' prints off standard output, and end errors in one message.

    `kept` says what is left after Ctrl-C.
    """
    try:
        with redirected(1, 2):
            yield
    except (InputError, OSError, WorkerError, DeviceError, OverflowError, MemoryError) as error:
        if debug:
            say(traceback.format_exc(), end="", file=sys.stderr)
        say(f"Error: {_explained(error)}", file=sys.stderr)
        raise typer.Exit(3 if isinstance(error, WorkerError | DeviceError) else 2) from None
    except KeyboardInterrupt:
        say(f"Interrupted. {kept}".strip(), file=sys.stderr)
        raise typer.Exit(130) from None


def _explained(error: Exception) -> str:
    if isinstance(error, OverflowError):
        return f"A number is too large to compute with ({error}). Look for a stray exponent."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Lower the duration, a rate or a count."
    return str(error)


def reserve_output() -> None:
    """Leave standard output to `print_json` for good, so that no print at exit can reach it."""
    global _reserved
    sys.stdout.flush()
    _reserved = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)


def print_json(value: object) -> None:
    """Print strict JSON, in which NaN is an error."""
    print(json.dumps(value, indent=2, allow_nan=False), file=_reserved, flush=True)
