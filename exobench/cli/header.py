"""`exobench header`."""

from typing import Annotated

import typer

from exobench.cli.options import Json, print_json
from exobench.controllers.shipped import HEADER


def header(
    folder: Annotated[bool, typer.Option("--folder", help="Print its folder, for -I.")] = False,
    as_json: Json = False,
) -> None:
    """Print where exobench.h is, which a controller in C or C++ includes."""
    if as_json:
        print_json({"header": str(HEADER), "folder": str(HEADER.parent)})
    else:
        print(HEADER.parent if folder else HEADER)
