"""Starting and stopping the emulator's process."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from exobench.devices.settings import HilSettings
from exobench.errors import DeviceError, InputError
from exobench.hil.emulation.ports import emulated_ports
from exobench.scenarios.schema import Scenario


@contextmanager
def emulated(
    scenario: Scenario, *, routine: bool = False, folder: Path | None = None
) -> Iterator[Scenario]:
    """The scenario with its ports and calibration pointing at an emulator in another process.

    The wearer's time 0 is at entry. With `routine` they first move as for a calibration.
    The ports' links are made in `folder`, or else in a temporary one.
    """
    if os.name != "posix":
        raise DeviceError("The emulator needs pseudo-terminals: use Linux, macOS or WSL.")
    emulated_ports(scenario.hil)
    with ExitStack() as resources:
        folder = folder or Path(resources.enter_context(TemporaryDirectory(prefix="exobench-")))
        request = {"scenario": scenario.to_dict(), "routine": routine}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "exobench.hil.emulation"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # Ctrl-C is the parent's to handle.
        )
        resources.callback(_stop, process)
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            print(json.dumps(request | {"folder": str(folder.resolve())}), file=process.stdin)
            process.stdin.flush()
        line = process.stdout.readline()
        if not line:
            raise DeviceError(f"The emulator ended at its start, with code {process.wait()}.")
        answer = json.loads(line)
        if "error" in answer:
            raise InputError(answer["error"])
        hil = HilSettings.model_validate(scenario.hil.model_dump() | answer)
        yield scenario.model_copy(update={"hil": hil})


def _stop(process: "subprocess.Popen[str]") -> None:
    try:
        process.communicate(timeout=5)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()
