"""`exobench hil plant`."""

import sys
from collections.abc import Mapping
from typing import Annotated, Any

import typer

import exobench
from exobench.cli.options import (
    Assignments,
    Debug,
    Json,
    OverwriteRun,
    Report,
    RunFolder,
    ScenarioName,
    guarded,
    overrides,
    print_json,
)
from exobench.cli.terminal import say
from exobench.errors import InputError


def plant(
    scenario: ScenarioName,
    address: Annotated[str, typer.Option(help="The CAN channel, such as vcan0 or /dev/ttyACM0.")],
    interface: Annotated[str, typer.Option(help="Any of python-can's.")] = "socketcan",
    bitrate: Annotated[int, typer.Option(min=10_000, max=1_000_000)] = 1_000_000,
    protocol: Annotated[str, typer.Option(help="CubeMars' classic mit, or v3.")] = "mit",
    motor: Annotated[
        list[str] | None, typer.Option(metavar="JOINT=ID", help="Default: 1, 2, ... in order.")
    ] = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option(metavar="JOINT=P,V,T", help="In rad, rad/s and N·m. Default: an AK80-9's."),
    ] = None,
    timeout_ms: Annotated[float, typer.Option(help="A motor lets go after this silence.")] = 100,
    reply_id: Annotated[int, typer.Option(help="For mit: the id of the answers.")] = 0,
    erpm_per_rpm: Annotated[float, typer.Option(help="For v3: pole pairs × gear ratio.")] = 189,
    nm_per_ampere: Annotated[float, typer.Option(help="For v3: at the output shaft.")] = 1,
    temperature_c: Annotated[int, typer.Option(help="What the motors report.")] = 10,
    imu_protocol: Annotated[str, typer.Option(help="A CAN preset, or none.")] = "hipnuc-can",
    imu: Annotated[
        list[str] | None,
        typer.Option(metavar="SEGMENT=NODE", help="Default: those beside the plant's joints."),
    ] = None,
    imu_rate_hz: float = 100,
    wait_s: Annotated[float, typer.Option(min=0, help="How long to wait for the controller.")] = 60,
    assignments: Assignments = None,
    out: RunFolder = None,
    overwrite: OverwriteRun = False,
    report: Report = True,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Play CubeMars motors and IMUs on CAN for your own controller. Unplug real motors first."""
    with guarded(debug, "A run that had begun is kept, marked incomplete."):
        from exobench.cli import display

        options = {
            "protocol": protocol,
            "motor": _pairs("--motor", motor, 1),
            "ranges": _pairs("--ranges", ranges, 3),
            "timeout_ms": timeout_ms,
            "reply_id": reply_id,
            "erpm_per_rpm": erpm_per_rpm,
            "nm_per_ampere": nm_per_ampere,
            "temperature_c": temperature_c,
            "imu_protocol": imu_protocol,
            "imu": _pairs("--imu", imu, 1),
            "imu_rate_hz": imu_rate_hz,
        }

        def ready(motors: Mapping[str, int], imus: Mapping[str, int]) -> None:
            for kind, ids in (("Motors", motors), ("IMUs", imus)):
                listed = ", ".join(f"{name} = {number}" for name, number in ids.items())
                say(f"{kind}: {listed or 'none'}", file=sys.stderr)
            say(f"Waiting on {address} for your controller.", file=sys.stderr)

        result, counts = exobench.serve_plant(
            scenario,
            overrides(assignments),
            address=address,
            interface=interface,
            bitrate=bitrate,
            bus=options,
            wait_s=wait_s,
            out=out,
            overwrite=overwrite,
            report=report,
            ready=ready,
        )
    if as_json:
        print_json(result.to_dict() | {"plant_bus": counts})
    else:
        display.show_results([result], result.folder / "report.html" if report else None)
        say(f"Missed deadlines: {counts['missed_deadlines']} of {counts['ticks']}.")
    raise typer.Exit(0 if result.passed else 1)


def _pairs(option: str, texts: list[str] | None, size: int) -> dict[str, Any]:
    pairs = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        try:
            numbers = [int(each, 0) if size == 1 else float(each) for each in value.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) != size or name in pairs:
            form = "NAME=NUMBER" if size == 1 else "JOINT=P,V,T, such as knee_r=12.5,50,18"
            raise InputError(f"{option} {text}: write {form}, once for each name.")
        pairs[name] = numbers[0] if size == 1 else numbers
    return pairs
