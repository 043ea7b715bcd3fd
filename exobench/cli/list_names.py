"""`exobench list`."""

import exobench
from exobench.cli.options import Debug, Json, guarded, print_json


def list_names(as_json: Json = False, debug: Debug = False) -> None:
    """List the bundled scenarios, predictors and controllers."""
    with guarded(debug):
        from exobench.cli import display

        listing = exobench.available()
    if as_json:
        print_json(listing)
    else:
        display.show_listing(listing)
