"""`exobench hil decode`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from exobench.cli.options import Debug, guarded
from exobench.cli.terminal import say
from exobench.errors import InputError, suggestion


def decode(
    file: Annotated[Path, typer.Argument(help="Raw bytes from a port, or a candump log.")],
    protocol: Annotated[
        str | None, typer.Option(help="Such as mip, xsens, witmotion, hipnuc or hipnuc-can.")
    ] = None,
    dbc: Annotated[Path | None, typer.Option(help="Decode CAN frames by this database.")] = None,
    signal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=SIGNAL",
            help="With --dbc: which signal holds what, as in accel_x=AccX. May be repeated."
            " Without it, each message is printed with its own signals.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Leave out the closing counts.")] = False,
    debug: Debug = False,
) -> None:
    """Print a JSON line for each sample of a capture, in SI units and the sensor's axes."""
    decoder = None
    lines: Iterable[dict[str, Any]]
    with guarded(debug):
        from exobench.devices.capture import decode_capture, decode_messages
        from exobench.devices.port_settings import PortSettings
        from exobench.devices.protocols import PROTOCOLS, make_decoder

        name = protocol or ("dbc" if dbc else "")
        if name not in PROTOCOLS:
            problem = f"{name!r} is not a protocol." if name else "Give --protocol."
            raise InputError(f"{problem} {suggestion(name, PROTOCOLS)}")
        if (name == "dbc") != (dbc is not None) or (signal and not dbc):
            raise InputError("--protocol dbc and --signal need --dbc FILE, and no other takes it.")
        if dbc and not dbc.is_file():
            raise InputError(f"There is no file {dbc}.")
        if dbc and not signal:
            lines = decode_messages(file, dbc)
        else:
            port = PortSettings(
                transport="can" if PROTOCOLS[name][1] else "serial",
                address=str(file),
                protocol=name,
                dbc=dbc,
                signals=dict(map(_assignment, signal or ())),
            )
            decoder = make_decoder(port)
            lines = decode_capture(file, name, decoder)
    for line in lines:
        print(json.dumps(line))
    if decoder and not as_json:
        counts = decoder.counts
        say(
            f"Frames: {counts.frames}. Damaged: {counts.checksum_errors}."
            f" Bytes skipped: {counts.skipped_bytes}.",
            file=sys.stderr,
        )


def _assignment(text: str) -> tuple[str, str]:
    key, _, name = (part.strip() for part in text.partition("="))
    if not (key and name):
        raise InputError(f"--signal {text}: write KEY=SIGNAL, as in --signal accel_x=AccX.")
    return key, name
