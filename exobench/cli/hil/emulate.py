"""`exobench hil emulate`."""

import math
import shlex
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

import exobench
from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    ScenarioName,
    guarded,
    overrides,
    print_json,
)
from exobench.cli.terminal import say
from exobench.errors import InputError


def emulate(
    scenario: ScenarioName,
    assignments: Assignments = None,
    routine: Annotated[
        bool, typer.Option("--routine", help="First stand and swing the legs, for `hil calibrate`.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(help="A folder for the ports' links, so that they keep their names."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Serve a scenario's wearer as real wire bytes, on emulated ports."""
    with ExitStack() as resources:
        with guarded(debug):
            import tomli_w

            from exobench.hil.emulator import emulated

            loaded = exobench.load_scenario(scenario, overrides(assignments))
            folder = out or Path(resources.enter_context(TemporaryDirectory(prefix="exobench-")))
            folder.mkdir(parents=True, exist_ok=True)
            path = folder / "emulated.toml"
            if path.exists():
                raise InputError(f"{path} exists. Is another emulator using it? If not, remove it.")
            served = resources.enter_context(emulated(loaded, routine=routine, folder=folder))
            resources.callback(path.unlink, missing_ok=True)
            path.write_text(tomli_w.dumps(served.to_dict()), encoding="utf-8")
        if as_json:
            print_json({"scenario": str(path), "ports": served.to_dict()["hil"]["ports"]})
        else:
            for port in served.hil.ports:
                sensors = ", ".join(port.devices) or "joint angles"
                say(f"{port.protocol} over {port.transport} at {port.address}: {sensors}")
            say("In another terminal:")
            for command in ("calibrate",) if routine else ("check", "run"):
                say(f"  exobench hil {command} {shlex.quote(str(path))}")
            say("Ctrl-C stops the emulator.")
        say(end="", flush=True)
        end = time.monotonic() + (math.inf if seconds is None else seconds)
        with suppress(KeyboardInterrupt):
            while (left := end - time.monotonic()) > 0:
                time.sleep(min(left, 1))
