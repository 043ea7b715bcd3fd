"""The emulator's process. It reads a request, answers with one line, and serves until its
standard input closes, as it does however its parent ends."""

import json
import select
import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from exobench.errors import InputError
from exobench.hil.emulation.outlets import Datagrams, Pty
from exobench.hil.emulation.sensors import Sensors
from exobench.scenarios.schema import Scenario

_SHORTEST_WAIT_S = 0.0005
_LONGEST_WAIT_S = 0.02


def serve(request: dict[str, Any], resources: ExitStack) -> None:
    """Open an outlet for each port of the requested scenario, and play its sensors there."""
    folder = Path(request["folder"])
    sensors = Sensors(Scenario.model_validate(request["scenario"]), request["routine"])
    outlets: list[Datagrams | Pty] = []
    for index, port in enumerate(sensors.ports):
        outlet = Datagrams() if port.transport == "udp" else Pty(folder / f"port{index}")
        resources.enter_context(closing(outlet))
        outlets.append(outlet)
    calibration = None
    if sensors.calibration:
        calibration = folder / "emulated-calibration.json"
        resources.callback(calibration.unlink, missing_ok=True)
        sensors.calibration.save(calibration)
    ports = [
        port.model_dump(mode="json") | {"address": outlet.address}
        for port, outlet in zip(sensors.ports, outlets, strict=True)
    ]
    print(json.dumps({"ports": ports, "calibration": calibration}, default=str), flush=True)
    start = time.monotonic()
    wait = 0.0
    while not select.select([sys.stdin], [], [], wait)[0]:
        now = time.monotonic() - start
        for outlet, line, packets in zip(outlets, sensors.lines, sensors.advance(now), strict=True):
            outlet.plug(not line.unplugged(now))
            if packets:
                outlet.write(packets)
        wait = sensors.next_time - (time.monotonic() - start)
        wait = min(max(wait, _SHORTEST_WAIT_S), _LONGEST_WAIT_S)


if __name__ == "__main__":
    with suppress(BrokenPipeError), ExitStack() as stack:
        try:
            serve(json.loads(sys.stdin.readline()), stack)
        except (InputError, OSError) as error:
            print(json.dumps({"error": str(error)}), flush=True)
