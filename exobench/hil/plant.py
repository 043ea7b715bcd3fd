"""Serving the simulated plant on a CAN bus, from opening the port to the report."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from exobench.analysis.report import write_report
from exobench.analysis.result import RunResult
from exobench.devices.port_settings import PortSettings
from exobench.devices.transports import open_transport
from exobench.errors import InputError
from exobench.hil.plant_bus import PlantBus
from exobench.hil.plant_server import PlantServer
from exobench.scenarios.folder import holding_folders
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario


class ServedRun(NamedTuple):
    """A run that an outside controller drove."""

    result: RunResult
    counts: dict[str, Any]
    """The bus's ticks, missed deadlines and dropped frames, and each motor's commands."""


@holding_folders()
def serve_plant(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    address: str,
    interface: str = "socketcan",
    bitrate: int = 1_000_000,
    bus: Mapping[str, Any] | None = None,
    wait_s: float = 60.0,
    out: str | Path | None = None,
    overwrite: bool = False,
    report: bool = True,
    ready: Callable[[Mapping[str, int], Mapping[str, int]], None] = lambda motors, imus: None,
) -> ServedRun:
    """Play CubeMars motors and IMUs on a CAN channel, for one run of your own controller.

    `bus` takes the other options of `exobench hil plant`, as in {"motor": {"knee_r": 5}}.
    `ready` is given the motors' ids and the IMUs' nodes once the plant listens. The run starts
    at the first frame for a motor. If none comes within `wait_s`, DeviceError is raised.
    """
    settings = _bus_settings(bus or {})
    server = PlantServer(load_scenario(scenario, overrides), settings)
    motors = {joint: motor.id for joint, motor in server.motors.items()}
    imus = server.imus.nodes if server.imus else {}
    channel = PortSettings(
        transport="can",
        address=address,
        interface=interface,
        bitrate=bitrate,
        protocol=settings.protocol,
    )
    with closing(open_transport(channel)) as port:
        result, counts = server.serve(
            port,
            None if out is None else Path(out),
            overwrite=overwrite,
            wait_s=wait_s,
            ready=lambda: ready(motors, imus),
        )
    if report:
        write_report(result)
    return ServedRun(result, counts)


def _bus_settings(options: Mapping[str, Any]) -> PlantBus:
    try:
        return PlantBus.model_validate(dict(options))
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0]).replace("_", "-")
        raise InputError(f"--{option} has {first['input']!r}. {first['msg']}.") from None
