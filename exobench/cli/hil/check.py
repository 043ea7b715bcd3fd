"""`exobench hil check`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import exobench
from exobench.cli.options import Assignments, Debug, Json, guarded, overrides, print_json
from exobench.cli.terminal import say
from exobench.errors import InputError

if TYPE_CHECKING:
    from exobench.devices.port_settings import PortSettings
    from exobench.hil.check import PortCheck

_LATENCY = "Delays count from the quickest reading: the constant latency cannot be measured."


def check(
    scenario: Annotated[
        str | None, typer.Argument(help="A scenario with a hil table. Or give --port.")
    ] = None,
    assignments: Assignments = None,
    port: Annotated[
        str | None, typer.Option(help="A serial port, a CAN channel, or a UDP [HOST:]PORT.")
    ] = None,
    protocol: Annotated[str | None, typer.Option(help="What --port speaks.")] = None,
    baud: Annotated[int | None, typer.Option(help="For a serial --port. Default: 921600.")] = None,
    interface: Annotated[
        str | None, typer.Option(help="For a CAN --port, such as socketcan or slcan.")
    ] = None,
    bitrate: Annotated[int | None, typer.Option(help="For CAN. Default: 1000000.")] = None,
    rate_hz: Annotated[float | None, typer.Option(help="Expected on --port. Default: 100.")] = None,
    emulate: Annotated[bool, typer.Option("--emulate", help="Check emulated sensors.")] = False,
    seconds: Annotated[float, typer.Option(help="How long to listen.")] = 5.0,
    out: Annotated[
        Path | None, typer.Option(help="The traces' folder. Default: a new one under runs.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Measure the sensors' rate, jitter and loss. Exit code 3 means that one is silent."""
    with guarded(debug), ExitStack() as stack:
        from exobench.devices.listener import Listener
        from exobench.hil.check import assess, save_traces
        from exobench.hil.survey import Survey, arrivals, check_seconds
        from exobench.scenarios.folder import claim_folder

        check_seconds(seconds)
        if out and out.exists() and (out.is_file() or any(out.glob("port*.csv"))):
            raise InputError(f"{out} is a file, or already holds traces. Choose another --out.")
        options = {"address": port, "protocol": protocol, "baud": baud, "interface": interface}
        given = options | {"bitrate": bitrate, "rate_hz": rate_hz}
        given = {key: value for key, value in given.items() if value is not None}
        if scenario and not given:
            loaded = exobench.load_scenario(
                scenario, overrides(assignments) | {"hil.calibration": None}
            )
            if not loaded.hil.ports:
                raise InputError(f"{scenario} has no [[hil.ports]]. Add one, or use --port.")
            if emulate:
                from exobench.hil.emulator import emulated

                loaded = stack.enter_context(emulated(loaded))
            ports = loaded.hil.ports
        elif port and protocol and not (scenario or emulate or assignments):
            ports = (_single_port(given),)
        else:
            raise InputError(
                "Give either a scenario (with --set or --emulate), or --port and --protocol."
            )
        surveys = [Survey(each) for each in ports]
        with Listener(ports) as listener:
            for arrival in arrivals(listener, seconds):
                surveys[arrival.port].add(arrival)
        checks = [assess(survey, seconds) for survey in surveys]
        traces = []
        if any(sensor.timing for each in checks for sensor in each.sensors):
            folder = out or claim_folder(None, "check", overwrite=False)
            folder.mkdir(parents=True, exist_ok=True)
            traces = save_traces(checks, folder)
    passed = all(each.passed for each in checks)
    if as_json:
        head = {"passed": passed, "emulated": emulate, "seconds": seconds, "note": _LATENCY}
        found = [each.to_dict() for each in checks]
        print_json(head | {"ports": found, "traces": list(map(str, traces))})
    else:
        for each in checks:
            _show(each, emulate)
        if traces:
            say(f"{_LATENCY}\nEach sensor's trace is in {folder}. Replay one with:")
            say(f"  exobench run walk --set network.sensor.trace={traces[0]}")
    raise typer.Exit(0 if passed else 3)


def _single_port(given: dict[str, Any]) -> "PortSettings":
    from pydantic import ValidationError

    from exobench.devices.protocols import rides_on_can
    from exobench.devices.settings import HilSettings

    address = given["address"]
    if "interface" in given or rides_on_can(given["protocol"]):
        transport = "can"
        given = {"interface": "slcan" if "/" in address else "socketcan"} | given
    else:
        udp = "/" not in address and address.rpartition(":")[2].isdecimal()
        transport = "udp" if udp else "serial"
    try:
        return HilSettings.model_validate({"ports": [given | {"transport": transport}]}).ports[0]
    except ValidationError as error:
        first = error.errors()[0]
        option = "".join(f"--{key}: ".replace("_", "-") for key in first["loc"][2:])
        raise InputError(
            f"{option}{first['msg'].removeprefix('Value error, in ports[0], ')}"
        ) from None


def _show(port: "PortCheck", emulated: bool) -> None:
    say(
        f"{port.address} ({port.protocol}{', emulated' if emulated else ''}):"
        f" {port.checksum_errors} checksum errors, {port.skipped_bytes} bytes skipped"
    )
    rows = [["sensor", "node", "status", "rate Hz", "jitter ms", "loss %", "bursts %", "gap ms"]]
    for sensor in port.sensors:
        rows.append([sensor.name, str(sensor.node), sensor.status])
        if timing := sensor.timing:
            guess = "~" if timing.counted_by == "arrivals" else ""
            rows[-1] += [
                f"{timing.rate_hz:.1f}",
                f"{timing.jitter_ms:.2f}",
                "unknown" if timing.loss is None else f"{guess}{100 * timing.loss:.1f}",
                f"{100 * timing.burst_share:.0f}",
                f"{timing.longest_gap_ms:.0f}",
            ]
    for name, *cells in rows if port.sensors else ():
        say(f"  {name:<8}" + "".join(f"{cell:>10}" for cell in cells))
    for line in port.advice:
        say(f"  - {line}")
